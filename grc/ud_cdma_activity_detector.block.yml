# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_activity_detector
label: Activity Detector
category: '[UD CDMA]/2 Other detectors'
flags:
- show_id
- python
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: noise_var
  label: Noise Variance
  dtype: real
  default: '1.0'
  hide: none
- id: frame_symbols
  label: Symbols per Frame
  dtype: int
  default: '128'
  hide: none
- id: modulation
  label: Modulation
  dtype: string
  default: bpsk
  options:
  - bpsk
  - qpsk
  - 4pam
  - 16qam
  option_labels:
  - BPSK
  - QPSK
  - 4-PAM
  - 16-QAM
  hide: ${ 'part' if modulation == 'bpsk' else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: chip_type
  label: Chip Type
  dtype: enum
  default: float
  options:
  - float
  - complex
  option_labels:
  - Float
  - Complex
  hide: part
- id: gains_port
  label: Gains Input
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 0 <= noise_var < numpy.inf }
- ${ 1 <= frame_symbols <= 16384 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ 1 <= antennas <= 16 }
inputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
- label: gains
  domain: stream
  dtype: complex
  hide: ${ not gains_port }
outputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
- label: gains
  domain: stream
  dtype: complex
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.activity_detector(
        code=${code},
        noise_var=${noise_var},
        frame_symbols=${frame_symbols},
        modulation=${modulation},
        antennas=${antennas},
        chip_type='${chip_type}',
        gains_port=${gains_port or False},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - set_noise_var(${noise_var})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Symbols per Frame', ${frame_symbols})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gains Input', ${gains_port or False})
documentation: |-
  For use ahead of a despreader, when some users are silent. Finds the users who send in each frame, with no pilots. Connect both outputs to a despreader with Gains Input on: the chips pass unchanged, and a silent user's gain is 0, so that its bits mean nothing.

  The first frame starts with the stream, and chips after the last whole frame are dropped. A Function Probe can call active, which lists the last frame's users, and unresolved, which counts the frames that no set of users, or several, fit.

  Code: the ID of a UD Code block.

  Noise Variance: per real dimension, as ud_cdma.noise_variance(code, ebn0_db) gives it. It may change while running.

  Symbols per Frame: a user sends in all of a frame's symbols, or in none.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Chip Type: as for the despreader. A complex code or modulation always has complex chips.

  Gains Input: adds an input for the gains that users have if they send. Without it they are 1.

  No other parameter can change while the flowgraph runs.
file_format: 1

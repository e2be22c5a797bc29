# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_chip_transmitter
label: Chip Transmitter
category: '[UD CDMA]/5 Over the air'
flags:
- python
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: radios
  label: Radios
  dtype: int
  default: '1'
  hide: ${ 'part' if radios == 1 else 'none' }
- id: radio
  label: This Radio
  dtype: int
  default: '0'
  hide: ${ 'part' if radios == 1 else 'none' }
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
- id: frame_symbols
  label: Frame Symbols
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - About 32,768 chips
  hide: ${ 'part' if frame_symbols is None else 'none' }
- id: sps
  label: Samples per Chip
  dtype: int
  default: '4'
  hide: ${ 'part' if sps == 4 else 'none' }
- id: feedback
  label: Feedback
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if feedback == False else 'none' }
- id: chip_rate
  label: Chip Rate
  dtype: real
  default: 600e3
  hide: ${ 'part' if feedback else 'all' }
- id: freq
  label: Frequency (Hz)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Not known
  hide: ${ 'part' if feedback else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 1 <= radios <= min(64, code.users) }
- ${ 0 <= radio < radios }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ frame_symbols is None or frame_symbols in range(1, 4096 + 1) }
- ${ 2 <= sps <= 32 }
- ${ chip_rate > 0 }
inputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
- id: feedback
  domain: message
  optional: false
  hide: ${ not feedback }
outputs:
- label: out
  domain: stream
  dtype: complex
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.chip_transmitter(
        code=${code},
        radios=${radios},
        radio=${radio},
        modulation=${modulation},
        chip_type='${chip_type}',
        frame_symbols=${frame_symbols or None},
        sps=${sps},
        feedback=${feedback or False},
        chip_rate=${chip_rate},
        freq=${freq or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Radios', ${radios})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'This Radio', ${radio})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frame Symbols', ${frame_symbols or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Samples per Chip', ${sps})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Feedback', ${feedback or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Chip Rate', ${chip_rate})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frequency (Hz)', ${freq or None})
documentation: |-
  Turns the chips of a Spreader, or of your own block, into samples for a radio's sink. It adds a preamble and pilots to each frame, by which a Chip Receiver finds it. With several radios, give each Spreader the User IDs range(This Radio, code.users, Radios).

  Code: the ID of a UD Code block.

  Radios: how many radios share the users. To be in step, several need feedback, or one clock and a start within a quarter of a chip.

  This Radio: it carries the users k with k mod Radios equal to this.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Chip Type: as the Spreader gives them. A complex code or modulation always has complex chips.

  Frame Symbols: the same in all radios. With several and a Multiuser Encoder, it must be a multiple of the encoder's frame.

  Samples per Chip: must be the same at both ends.

  Feedback: adds an input for the receiver's messages of that name, which steer this radio's timing, carrier and level. Until it is in step, it sends only probes, and the data waits.

  Chip Rate: with feedback, it turns samples into seconds.

  Frequency (Hz): with feedback, the radio's. The carrier is moved by at most 100 ppm of it.

  No parameter can change while the flowgraph runs.
file_format: 1

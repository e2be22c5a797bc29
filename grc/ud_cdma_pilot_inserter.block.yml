# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_pilot_inserter
label: Pilot Inserter
category: '[UD CDMA]/3 Fading and multipath'
flags:
- python
parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
  hide: none
- id: silent_users
  label: Silent Users
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - None
  hide: ${ 'part' if silent_users is None else 'none' }
- id: combine
  label: Output
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - Each user apart
  - Sum of the users
  hide: ${ 'part' if combine == False else 'none' }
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
asserts:
- '${ ud_cdma.blocks.stream_symbols(frame)  # must be the ID of a UD Frame with pilots }'
inputs:
- label: users
  domain: stream
  dtype: ${ 'complex' if getattr(frame, 'modulation', '') in ['qpsk', '16qam'] or getattr(getattr(frame, 'code', 0), 'is_complex', False) else chip_type }
  vlen: ${ frame.code.chips }
outputs:
- label: frames
  domain: stream
  dtype: ${ 'complex' if getattr(frame, 'modulation', '') in ['qpsk', '16qam'] or getattr(getattr(frame, 'code', 0), 'is_complex', False) else chip_type }
  vlen: ${ 1 if combine else frame.code.chips }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.pilot_inserter(
        frame=${frame},
        silent_users=${silent_users or None},
        combine=${combine or False},
        chip_type='${chip_type}',
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frame', ${frame})
  - set_silent_users(${silent_users or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Output', ${combine or False})
documentation: |-
  Takes a Spreader's "Each user apart" output, and puts each user's pilots among its chips, frame by frame. Wire it to the Multipath Channel, with Precoded set to No, or to the Rayleigh Channel.

  Frame: the ID of a UD Frame block.

  Silent Users: a list such as [0, 3] of those who send nothing, not even pilots. It may change while running.

  Output: the sum goes to the AWGN Channel, or to a channel of your own.

  Chip Type: the Spreader's. A complex code or modulation always has complex chips.

  No other parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_channel_estimator
label: Channel Estimator
category: '[UD CDMA]/3 Fading and multipath'
flags:
- python
parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
  hide: none
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: activity
  label: Share of Users Active
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All send
  hide: ${ 'part' if activity is None else 'none' }
asserts:
- '${ ud_cdma.blocks.stream_symbols(frame)  # must be the ID of a UD Frame with pilots }'
- ${ 1 <= antennas <= 16 }
- ${ activity is None or 0 <= activity <= 1 }
inputs:
- label: frames
  domain: stream
  dtype: complex
outputs:
- label: chips
  domain: stream
  dtype: complex
- label: gains
  domain: stream
  dtype: complex
- id: taps
  domain: message
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.channel_estimator(
        frame=${frame},
        antennas=${antennas},
        activity=${activity or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frame', ${frame})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Share of Users Active', ${activity or None})
documentation: |-
  Finds each frame's taps and noise from its pilots alone, and equalises it for any despreader. Give that complex chips, Gains Input, and both outputs.

  With one path, it has the same Antennas. On subcarriers, also set Gain per Chip. With echoes, a symbol reaches L + Paths - 1 chips, which come as more antennas: set Gain per Chip, and Antennas to that number times the real antennas, over L, rounded up. That is 2 for one antenna and a few paths. A despreader that is set otherwise says what it needs.

  The echoes of other symbols count as noise, so the Frame Receiver does better. The stream must start with a frame.

  Frame: the ID of a UD Frame block.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Share of Users Active: the chance that a user sends in a frame. With it, silent users are found and tagged as absent.

  No parameter can change while the flowgraph runs.
file_format: 1

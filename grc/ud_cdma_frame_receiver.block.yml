# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_frame_receiver
label: Frame Receiver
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
- id: taps
  domain: message
  optional: true
- label: bits
  domain: stream
  dtype: byte
- id: words
  domain: message
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.frame_receiver(
        frame=${frame},
        antennas=${antennas},
        activity=${activity or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frame', ${frame})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Share of Users Active', ${activity or None})
documentation: |-
  The whole receiver for an unknown channel: it estimates, equalises, detects and decodes, and estimates again from the data. It puts out the bits as the Multiuser Encoder took them, or without a codec the Spreader.

  A silent user's bits are 0, and the tag "absent" names it. The port "words" has a PDU of bits for each word that was sent and, with a codec, checked. The stream must start with a frame.

  Frame: the ID of a UD Frame block.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Share of Users Active: the chance that a user sends in a frame. With it, silent users are found and tagged as absent.

  No parameter can change while the flowgraph runs.
file_format: 1

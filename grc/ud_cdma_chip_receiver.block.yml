# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_chip_receiver
label: Chip Receiver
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
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - As the bursts say
  hide: ${ 'part' if radios is None else 'none' }
- id: sps
  label: Samples per Chip
  dtype: int
  default: '4'
  hide: none
- id: threads
  label: Threads
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - One for each core
  hide: ${ 'part' if threads is None else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ radios is None or radios in range(1, min(64, code.users) + 1) }
- ${ 2 <= sps <= 32 }
- ${ threads is None or threads in range(1, 257) }
- ${ 1 <= antennas <= 4 }
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: reset
  domain: message
  optional: true
outputs:
- label: chips
  domain: stream
  dtype: complex
- label: gains
  domain: stream
  dtype: complex
  optional: true
- id: reports
  domain: message
  optional: true
- id: feedback
  domain: message
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.chip_receiver(
        code=${code},
        radios=${radios or None},
        sps=${sps},
        threads=${threads or None},
        antennas=${antennas},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Radios', ${radios or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Samples per Chip', ${sps})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Threads', ${threads or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
documentation: |-
  Finds the frames of one or several Chip Transmitters in a radio's samples, corrects their timing and carrier, and equalises them. Wire "chips" to any despreader whose Chip Type is Complex. With several radios or antennas, wire "gains" to it too. Tags tell the despreader the noise, and a BER Sink which symbols these are and who is absent.

  "reports" is for a QT GUI Link Display, and "feedback" for steered transmitters.

  Code: the ID of a UD Code block.

  Radios: if given, bursts from any other number of radios are refused.

  Samples per Chip: must be the same at both ends.

  Threads: they share the search for preambles.

  Antennas: an input for each. They must share a sample clock.

  No parameter can change while the flowgraph runs.
file_format: 1

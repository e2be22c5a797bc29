# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_burst_receiver
label: Burst Receiver
category: '[UD CDMA]/5 Over the air'
flags:
- show_id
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
- id: chip_rate
  label: Chip Rate
  dtype: real
  default: 600e3
  hide: ${ 'part' if chip_rate == 600e3 else 'none' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ radios is None or radios in range(1, min(64, code.users) + 1) }
- ${ 2 <= sps <= 32 }
- ${ threads is None or threads in range(1, 257) }
- ${ 1 <= antennas <= 4 }
- ${ chip_rate > 0 }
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
  optional: true
- id: pdus
  domain: message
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
    ud_cdma.burst_receiver(
        code=${code},
        radios=${radios or None},
        sps=${sps},
        threads=${threads or None},
        antennas=${antennas},
        chip_rate=${chip_rate},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Radios', ${radios or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Samples per Chip', ${sps})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Threads', ${threads or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Chip Rate', ${chip_rate})
documentation: |-
  Finds the bursts of one or several Burst Transmitters in a radio's samples, and detects all users jointly. It needs no gain control, DC blocker or synchroniser before it, and it takes the format, the FEC and the burst length from the bursts themselves.

  "pdus" gives each packet whose CRC is good, with "user", "sequence", "radio", "time", "level" and "ebn0_db" in its dictionary. "reports" gives each burst's SNR, each radio's gain, carrier offset and delay spread, and the cause of any loss, for a QT GUI Link Display. "feedback" steers the transmitters. "chips" gives the equalised chips, for a constellation display. A Function Probe can call summary, ber_text, good, bad and missing; any message on "reset" clears those counts.

  Code: the ID of a UD Code block.

  Radios: if given, bursts from any other number of radios are refused.

  Samples per Chip: must be the same at both ends.

  Threads: they share the search for preambles.

  Antennas: an input for each. They must share a sample clock.

  Chip Rate: only turns the packets' time into seconds.

  No parameter can change while the flowgraph runs.
file_format: 1

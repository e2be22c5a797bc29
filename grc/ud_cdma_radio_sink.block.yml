# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_radio_sink
label: Radio Sink
category: '[UD CDMA]/5 Over the air'
flags:
- throttle
- python
parameters:
- id: args
  label: Device
  dtype: string
  default: driver=hackrf
  hide: none
- id: freq
  label: Frequency (Hz)
  dtype: real
  default: 433.92e6
  hide: none
- id: chip_rate
  label: Chip Rate
  dtype: real
  default: 600e3
  hide: none
- id: sps
  label: Samples per Chip
  dtype: int
  default: '4'
  hide: ${ 'part' if sps == 4 else 'none' }
- id: rate
  label: Radio's Rate
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - One that it has
  hide: ${ 'part' if rate is None else 'none' }
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Lowest
  hide: ${ 'part' if gain is None else 'none' }
- id: antenna
  label: Antenna
  dtype: string
  default: ''
  hide: ${ 'part' if antenna == '' else 'none' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - As the rate
  hide: ${ 'part' if bandwidth is None else 'none' }
- id: ppm
  label: Error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'part' if ppm == 0 else 'none' }
asserts:
- '${ freq == 0 or freq >= 10e3  # Frequency is in Hz, such as 433.92e6 }'
- ${ chip_rate > 0 }
- ${ 2 <= sps <= 32 }
- ${ abs(ppm) <= 1000 }
inputs:
- label: in
  domain: stream
  dtype: complex
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.radio_sink(
        args=${args},
        freq=${freq},
        chip_rate=${chip_rate},
        sps=${sps},
        rate=${rate or None},
        gain=${gain},
        antenna=${antenna},
        bandwidth=${bandwidth or None},
        ppm=${ppm},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Device', ${args})
  - set_freq(${freq})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Chip Rate', ${chip_rate})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Samples per Chip', ${sps})
  - ud_cdma.blocks.companion.fixed(self.${id}, "Radio's Rate", ${rate or None})
  - set_gain(${gain})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antenna', ${antenna})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Bandwidth (Hz)', ${bandwidth or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Error (ppm)', ${ppm})
documentation: |-
  Sends a transmitter's samples through any SoapySDR radio. When its input ends, it waits until the driver's queue has gone out. It picks a rate, antenna and filter that the radio has, resamples to the chip rate times Samples per Chip, and logs what the radio really took. It warns of lost samples. If the radio fails, it logs the cause and ends the stream.

  Device: SoapySDR's arguments.

  Frequency (Hz): the centre. It may change while running.

  Chip Rate: must be the same at both ends.

  Samples per Chip: of the stream, as in the block it joins.

  Radio's Rate: in samples a second.

  Gain (dB): the overall gain. It may change while running.

  Antenna: the port's name; empty picks one.

  Bandwidth (Hz): of the radio's filter.

  Error (ppm): how much too fast the oscillator runs.

  No other parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_burst_transmitter
label: Burst Transmitter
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
- id: fec
  label: FEC
  dtype: raw
  default: None
  options:
  - None
  - 'False'
  - 'True'
  - '''conv'''
  - '''conv-1/3'''
  - '''conv-2/3'''
  - '''conv-3/4'''
  - '''ldpc'''
  - '''ldpc-2/3'''
  - '''ldpc-3/4'''
  - '''ldpc-5/6'''
  - '''none'''
  option_labels:
  - Default
  - 'No'
  - 'Yes'
  - conv
  - conv-1/3
  - conv-2/3
  - conv-3/4
  - ldpc
  - ldpc-2/3
  - ldpc-3/4
  - ldpc-5/6
  - none
  hide: ${ 'part' if fec is None else 'none' }
- id: payload_bytes
  label: Payload Bytes
  dtype: int
  default: '256'
  hide: ${ 'part' if payload_bytes == 256 else 'none' }
- id: sps
  label: Samples per Chip
  dtype: int
  default: '4'
  hide: ${ 'part' if sps == 4 else 'none' }
- id: idle
  label: When Idle
  dtype: string
  default: zeros
  options:
  - zeros
  - filler
  - wait
  option_labels:
  - Send zeros
  - Send filler
  - Wait
  hide: none
- id: free_running
  label: Runs Free
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if free_running == False else 'none' }
- id: in_step
  label: In Step
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if in_step == False else 'none' }
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options:
  - bpsk
  - qpsk
  option_labels:
  - BPSK
  - QPSK
  hide: ${ 'part' if modulation == 'bpsk' else 'none' }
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
- ${ 1 <= payload_bytes <= 4096 }
- ${ 2 <= sps <= 32 }
- ${ idle in ('zeros', 'filler', 'wait') }
- ${ not (feedback and idle == 'wait') }
- ${ not ((in_step or feedback) and free_running) }
- ${ chip_rate > 0 }
inputs:
- id: pdus
  domain: message
  optional: true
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
    ud_cdma.burst_transmitter(
        code=${code},
        radios=${radios},
        radio=${radio},
        fec=${fec or None},
        payload_bytes=${payload_bytes},
        sps=${sps},
        idle=${idle},
        free_running=${free_running or False},
        in_step=${in_step or False},
        modulation='${modulation}',
        feedback=${feedback or False},
        chip_rate=${chip_rate},
        freq=${freq or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Radios', ${radios})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'This Radio', ${radio})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'FEC', ${fec or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Payload Bytes', ${payload_bytes})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Samples per Chip', ${sps})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'When Idle', ${idle})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Runs Free', ${free_running or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'In Step', ${in_step or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Feedback', ${feedback or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Chip Rate', ${chip_rate})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frequency (Hz)', ${freq or None})
documentation: |-
  Turns PDUs into bursts for a radio's sink. A PDU holds bytes, and its user's number under the key "user", which a PDU Set block can add. Each burst takes one packet from every user that has one; the others send filler. The samples never exceed full scale.

  Code: the ID of a UD Code block.

  Radios: how many radios share the users. To be in step, several need feedback, or one clock and a start within a quarter of a chip.

  This Radio: it carries the users k with k mod Radios equal to this.

  FEC: Yes is conv, a rate-1/2 convolutional code for each user. That is also the default, except for several radios in step. Radios that run free always have FEC, unless it is named as none. Unless In Step or steered, a radio with a named one runs free.

  Payload Bytes: the longest packet. A longer PDU is refused, with a message in the log.

  Samples per Chip: must be the same at both ends.

  When Idle: what goes out while no user has a packet. Zeros keep a radio fed. Filler is a known sequence, from which the receiver measures the BER. Wait sends nothing, for writing a file.

  Runs Free: for radios that share no clock and no start, such as HackRFs. The code is then uniquely decodable only within a radio, and the FEC tells the radios apart.

  In Step: for up to 64 radios with feedback, or with one clock and start. The code is then uniquely decodable across all radios, with any FEC or none.

  Modulation: QPSK doubles the bytes a second. Unless In Step or steered, the radio runs free.

  Feedback: adds an input for the receiver's messages of that name, which steer this radio's timing, carrier and level. Until it is in step, it sends only probes, and the data waits.

  Chip Rate: with feedback, it turns samples into seconds.

  Frequency (Hz): with feedback, the radio's. The carrier is moved by at most 100 ppm of it.

  No parameter can change while the flowgraph runs.
file_format: 1

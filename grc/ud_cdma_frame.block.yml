# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_frame
label: UD Frame
category: '[UD CDMA]/3 Fading and multipath'
flags:
- show_id
- python
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: codec
  label: Codec
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - No coding
  hide: none
- id: symbols
  label: Symbols
  dtype: int
  default: '256'
  hide: ${ 'none' if codec is None else 'all' }
- id: paths
  label: Paths
  dtype: int
  default: '3'
  hide: none
- id: pilot_chips
  label: Pilot Chips
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Twice the least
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
- id: subcarriers
  label: Subcarriers
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - None
  hide: ${ 'part' if subcarriers is None else 'none' }
- id: detector
  label: Detector
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Default
  hide: ${ 'part' if detector is None else 'none' }
- id: rounds
  label: Rounds
  dtype: int
  default: '20'
  hide: ${ 'part' if rounds == 20 else 'none' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 1 <= paths <= 256 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ subcarriers is None or 1 <= subcarriers <= 4096 and subcarriers % 1 == 0 }
- ${ 1 <= rounds <= 1000 }
value: ${ ud_cdma.receiver.Frame(code, codec, symbols=None if codec else symbols, paths=paths, pilot_chips=pilot_chips, modulation=modulation, subcarriers=subcarriers, detector=detector, rounds=rounds) }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  var_make: 'self.${id} = ${id} = ud_cdma.receiver.Frame(${code}, ${codec or None}, **{''symbols'': ${symbols if str(codec) in ('''', ''None'') else None}, ''paths'': ${paths}, ''pilot_chips'': ${pilot_chips or None}, ''modulation'': ${modulation}, ''subcarriers'': ${subcarriers or None}, ''detector'': ${detector or None}, ''rounds'': ${rounds}})'
documentation: |-
  A frame with pilots, from which a receiver finds the channel. Give this block the ID "frame", and the Pilot Inserter, Channel Estimator and Frame Receiver find it. For taps that hold for a frame, give Channel Taps ud_cdma.blocks.stream_symbols(frame) as its Symbols per Fade.

  Code: the ID of a UD Code block.

  Codec: the ID of a UD Codec block. A frame then holds one word of each user.

  Symbols: the length of a frame without a codec.

  Paths: the number of taps, one chip apart. Give as many as the channel has, or more.

  Pilot Chips: in each frame. The least is Paths times the users, plus 8.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Subcarriers: the chips are sent in turn on this many OFDM subcarriers.

  Detector: the Frame Receiver's, as a name in quotes.

  Rounds: the most passes of detector and decoders over a frame.

  No parameter can change while the flowgraph runs.
file_format: 1

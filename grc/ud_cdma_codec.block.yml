# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_codec
label: UD Codec
category: '[UD CDMA]/4 Coding and soft output'
flags:
- show_id
- python
- cpp
parameters:
- id: fec
  label: FEC
  dtype: string
  default: conv
  options:
  - conv
  - conv-1/2
  - conv-1/3
  - conv-2/3
  - conv-3/4
  - ira
  - ldpc
  - ldpc-1/2
  - ldpc-2/3a
  - ldpc-2/3b
  - ldpc-3/4a
  - ldpc-3/4b
  - ldpc-5/6
  - nr
  - nr-1/2
  - nr-1/3
  - nr-1/5
  - nr-2/3
  - nr-3/4
  option_labels:
  - conv
  - conv-1/2
  - conv-1/3
  - conv-2/3
  - conv-3/4
  - ira
  - ldpc
  - ldpc-1/2
  - ldpc-2/3a
  - ldpc-2/3b
  - ldpc-3/4a
  - ldpc-3/4b
  - ldpc-5/6
  - nr
  - nr-1/2
  - nr-1/3
  - nr-1/5
  - nr-2/3
  - nr-3/4
  hide: none
- id: frame_bits
  label: Frame Bits
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Default
  hide: none
- id: value
  label: ''
  dtype: string
  default: ''
  hide: all
asserts:
- ${ frame_bits is None or 1 <= frame_bits <= 262144 and frame_bits % 1 == 0 }
value: ${ ud_cdma.coding.named(fec, frame_bits) }
templates:
  imports: from gnuradio import ud_cdma
  var_make: self.${id} = ${id} = ud_cdma.coding.named(${fec}, ${frame_bits or None})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/codec.h>'
  var_make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    ${id} = ${cpp.literal(fec())};
        const ud_cdma::codec::sptr ${id}_value = ${cpp.literal(cpp.coding.named(fec(), frame_bits()))};
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Each user's error-correcting code. Give this block the ID "codec", and the Multiuser Encoder and the Iterative Despreader find it. Give codec.rate to the channel as its Code Rate, and codec.info_bits to the BER Sink as its Frame Bits.

  FEC: pick one, or type another nr rate or the full path of an .alist or .qc file. conv is the convolutional code of constraint length 7, ldpc those of IEEE 802.16e, nr those of 5G, and ira one that is made for long frames in the loop. +crc after any of them gives 32 bits to a CRC, and +crc11, +crc16 or +crc24 fewer.

  Frame Bits: the information bits in one user's word.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_multiuser_encoder
label: Multiuser Encoder
category: '[UD CDMA]/4 Coding and soft output'
flags:
- python
- cpp
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: codec
  label: Codec
  dtype: raw
  default: codec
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
- id: stagger
  label: Stagger
  dtype: int
  default: '1'
  hide: ${ 'part' if stagger == 1 else 'none' }
- id: impl
  label: Implementation
  dtype: enum
  default: cpp
  options:
  - cpp
  - python
  option_labels:
  - C++
  - Python
  hide: ${ 'part' if impl == 'cpp' else 'none' }
- id: python_file
  label: Python File
  dtype: enum
  default: module
  options:
  - module
  option_labels:
  - ud_cdma/pyblocks/coding.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- '${ isinstance(codec, ud_cdma.coding.Codec)  # Codec must be the ID of a UD Codec block }'
- '${ ud_cdma.coding.framing.places(code, codec, modulation).size  # the frame is too long }'
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ ud_cdma.coding.framing.check_stagger(code, stagger) }
inputs:
- label: info
  domain: stream
  dtype: byte
outputs:
- label: bits
  domain: stream
  dtype: byte
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.multiuser_encoder(
        code=${code},
        codec=${codec},
        modulation=${modulation},
        stagger=${stagger},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Codec', ${codec})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Stagger', ${stagger})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/coding_blocks.h>'
  declarations: ud_cdma::multiuser_encoder::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::multiuser_encoder::make(
        ${cpp.code(code)},
        ${cpp.code(codec)},
        ${cpp.literal(modulation())},
        ${stagger});
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Takes information, one bit from each of the K users in turn. Once it has a frame, it encodes and interleaves each user's word, and puts out the bits for the Spreader.

  Code: the ID of a UD Code block.

  Codec: the ID of a UD Codec block.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Stagger: the number of groups of users whose words start at different times. Both ends must agree.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class multiuser_encoder in ud_cdma/pyblocks/coding.py.

  No parameter can change while the flowgraph runs.
file_format: 1

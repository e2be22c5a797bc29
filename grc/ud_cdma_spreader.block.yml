# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_spreader
label: Spreader
category: '[UD CDMA]/1 Start here'
flags:
- python
- cpp
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: user_ids
  label: User IDs
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All
  hide: ${ 'part' if user_ids is None else 'none' }
- id: combine
  label: Output
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - Each user apart
  - Sum of the users
  hide: ${ 'part' if combine == True else 'none' }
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
  - ud_cdma/pyblocks/spreading.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- '${ user_ids is None or code.subset(user_ids)  # list users from 0 to K - 1, each once }'
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
inputs:
- label: bits
  domain: stream
  dtype: byte
outputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
  vlen: ${ 1 if combine else code.chips }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.spreader(
        code=${code},
        user_ids=${user_ids or None},
        combine=${combine or False},
        modulation=${modulation},
        chip_type='${chip_type}',
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'User IDs', ${user_ids or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Output', ${combine or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/spreader.h>'
  declarations: ud_cdma::spreader::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::spreader::make(
        ${cpp.code(code)},
        ${cpp.literal(user_ids())},
        ${cpp.literal(combine())},
        "${chip_type}",
        ${cpp.literal(modulation())});
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Takes the bits of each of K users, user 0 first, and puts out L chips. Each input byte is one bit, 0 or 1: unpack packed bytes first. Tags move to the first chip of their symbol.

  Code: the ID of a UD Code block.

  User IDs: a list such as [3] makes this the spreader of those users alone, and it takes only their bits. Add the outputs of several spreaders to get the whole uplink.

  Output: the sum goes to the AWGN Channel. Each user apart gives K vectors of L chips per symbol, for the Rayleigh Channel, Precoder and Multipath Channel.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Chip Type: complex gives real chips an imaginary part of zero. A complex code or modulation always has complex chips.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class spreader in ud_cdma/pyblocks/spreading.py.

  No parameter can change while the flowgraph runs.
file_format: 1

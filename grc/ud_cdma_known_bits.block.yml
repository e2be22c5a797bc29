# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_known_bits
label: Known Bits
category: '[UD CDMA]/5 Over the air'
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
- id: coded
  label: Coded
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if coded == False else 'none' }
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
  - ud_cdma/pyblocks/known.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- '${ user_ids is None or code.subset(user_ids)  # list users from 0 to K - 1, each once }'
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
outputs:
- label: bits
  domain: stream
  dtype: byte
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.known_bits(
        code=${code},
        user_ids=${user_ids or None},
        modulation=${modulation},
        coded=${coded or False},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'User IDs', ${user_ids or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Coded', ${coded or False})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/known_bits.h>'
  declarations: ud_cdma::known_bits::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::known_bits::make(
        ${cpp.code(code)},
        ${cpp.literal(user_ids())},
        ${cpp.literal(modulation())},
        ${cpp.literal(coded())});
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  A source of bits that depend only on the symbol's number and the user. The BER Sink for Known Bits makes the same ones, so it can be behind a radio, on another computer.

  Code: the ID of a UD Code block.

  User IDs: the same as in the Spreader that it feeds.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Coded: it feeds a Multiuser Encoder: one bit of each user in turn.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class known_bits in ud_cdma/pyblocks/known.py.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_awgn_channel
label: AWGN Channel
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
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '12'
  hide: none
- id: seed
  label: Seed
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - New on each run
  hide: ${ 'part' if seed is None else 'none' }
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
- id: rate
  label: Code Rate
  dtype: real
  default: '1'
  hide: ${ 'part' if rate == 1 else 'none' }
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
  - ud_cdma/pyblocks/channels.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ -60 <= ebn0_db <= 300 }
- ${ seed is None or 0 <= seed <= 18446744073709551615 and seed % 1 == 0 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ 0.001 <= rate <= 1 }
inputs:
- label: in
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
outputs:
- label: out
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.awgn_channel(
        code=${code},
        ebn0_db=${ebn0_db},
        seed=${seed or None},
        chip_type='${chip_type}',
        modulation=${modulation},
        rate=${rate},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - set_ebn0_db(${ebn0_db})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Seed', ${seed or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code Rate', ${rate})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/awgn_channel.h>'
  declarations: ud_cdma::awgn_channel::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::awgn_channel::make(
        ${cpp.code(code)},
        ${ebn0_db},
        ${cpp.number(seed)},
        "${chip_type}",
        ${cpp.literal(modulation())},
        double(${cpp.number(rate)}));
  callbacks:
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_ebn0_db(${ebn0_db})
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Adds white Gaussian noise to the Spreader's chips. The noise has true tails and never repeats, so low error rates come out right.

  Code: the ID of a UD Code block.

  Eb/N0 (dB): one user's mean energy per bit over the noise density. It may change while running.

  Seed: a whole number gives the same draws on every run.

  Chip Type: complex chips get the same noise variance in each of their two parts. A complex code or modulation always has complex chips.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Code Rate: of the users' error-correcting code, for Eb/N0 per information bit.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class awgn_channel in ud_cdma/pyblocks/channels.py.

  No other parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_precoder
label: Precoder
category: '[UD CDMA]/3 Fading and multipath'
flags:
- python
- cpp
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: paths
  label: Paths
  dtype: int
  default: '3'
  hide: none
- id: power_control_db
  label: Power Control (dB)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - 'Off'
  hide: ${ 'part' if power_control_db is None else 'none' }
- id: peak_limit_db
  label: Peak Limit (dB)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - 'Off'
  hide: ${ 'part' if peak_limit_db is None else 'none' }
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
- id: spread_phases
  label: Spread Phases
  dtype: raw
  default: None
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - Where needed
  - 'Yes'
  - 'No'
  hide: ${ 'part' if spread_phases is None else 'none' }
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
  - ud_cdma/pyblocks/multipath.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 1 <= paths <= 256 }
- ${ power_control_db is None or -100 <= power_control_db <= 100 }
- ${ peak_limit_db is None or -100 <= peak_limit_db <= 100 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
inputs:
- label: users
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else 'float') }
  vlen: ${ code.chips }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ paths }
outputs:
- label: users
  domain: stream
  dtype: complex
  vlen: ${ code.chips + paths - 1 }
- label: gains
  domain: stream
  dtype: complex
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.precoder(
        code=${code},
        paths=${paths},
        power_control_db=${power_control_db or None},
        peak_limit_db=${peak_limit_db or None},
        modulation=${modulation},
        spread_phases=${spread_phases or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Paths', ${paths})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Power Control (dB)', ${power_control_db or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Peak Limit (dB)', ${peak_limit_db or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Spread Phases', ${spread_phases or None})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/multipath.h>'
  declarations: ud_cdma::precoder::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::precoder::make(
        ${cpp.code(code)},
        ${paths},
        ${cpp.number(power_control_db)},
        ${cpp.number(peak_limit_db)},
        ${cpp.literal(modulation())},
        ${cpp.literal(spread_phases())});
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Shapes each user's chips for its own multipath taps, at unchanged energy, so that they arrive as in flat fading. It takes a Spreader's "Each user apart" output and Channel Taps, and puts out L + Paths - 1 chips per user for the Multipath Channel. Wire the gains output to the despreader.

  Code: the ID of a UD Code block.

  Paths: the number of taps, one chip apart.

  Power Control (dB): each user aims at a gain of 1, boosting by at most this. Eb/N0 does not count the boost.

  Peak Limit (dB): lower the gain until no chip is more than this above amplitude 1.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Spread Phases: aim each user at a phase of its own, which ends the error floor of long codes. By default this is done with over 20 users more than chips, without power control.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class precoder in ud_cdma/pyblocks/multipath.py.

  No parameter can change while the flowgraph runs.
file_format: 1

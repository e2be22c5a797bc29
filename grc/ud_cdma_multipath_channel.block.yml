# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_multipath_channel
label: Multipath Channel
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
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '20'
  hide: none
- id: paths
  label: Paths
  dtype: int
  default: '3'
  hide: none
- id: precoded
  label: Precoded
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: none
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: subcarriers
  label: Subcarriers
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - None
  hide: ${ 'part' if subcarriers is None else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - New on each run
  hide: ${ 'part' if seed is None else 'none' }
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
  - ud_cdma/pyblocks/multipath.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ -60 <= ebn0_db <= 300 }
- ${ 1 <= paths <= 256 }
- '${ not precoded or (antennas == 1 and not subcarriers)  # precoding is for one antenna, without subcarriers }'
- ${ 1 <= antennas <= 16 }
- ${ subcarriers is None or 1 <= subcarriers <= 4096 and subcarriers % 1 == 0 }
- ${ seed is None or 0 <= seed <= 18446744073709551615 and seed % 1 == 0 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ 0.001 <= rate <= 1 }
inputs:
- label: users
  domain: stream
  dtype: ${ 'complex' if precoded else ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else 'float') }
  vlen: ${ code.chips + paths - 1 if precoded else code.chips }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ paths }
outputs:
- label: chips
  domain: stream
  dtype: complex
- label: gains
  domain: stream
  dtype: complex
  optional: true
  hide: ${ precoded }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.multipath_channel(
        code=${code},
        ebn0_db=${ebn0_db},
        paths=${paths},
        precoded=${precoded or False},
        antennas=${antennas},
        subcarriers=${subcarriers or None},
        seed=${seed or None},
        modulation=${modulation},
        rate=${rate},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - set_ebn0_db(${ebn0_db})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Paths', ${paths})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Precoded', ${precoded or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Subcarriers', ${subcarriers or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Seed', ${seed or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code Rate', ${rate})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/multipath.h>'
  declarations: ud_cdma::multipath_channel::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    <% cpp.require_default('antennas', antennas, '1') %>\
    <% cpp.require_default('subcarriers', subcarriers, 'None') %>\
    this->${id} = ud_cdma::multipath_channel::make(
        ${cpp.code(code)},
        ${ebn0_db},
        ${paths},
        ${cpp.literal(precoded())},
        ${cpp.number(seed)},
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
  Passes each user's chips through its taps from Channel Taps, adds the users up, and adds noise. It puts out L complex chips per symbol and antenna.

  Code: the ID of a UD Code block.

  Eb/N0 (dB): one user's mean energy per bit over the noise density. It may change while running.

  Paths: the number of taps, one chip apart.

  Precoded: Yes takes the Precoder's output. No takes a Spreader's "Each user apart" output; the gains output then has each user's first tap, and the later taps interfere. A tag on it raises the despreader's Noise Variance to count them.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Subcarriers: the chips are sent in turn on this many OFDM subcarriers. There are then no echoes, and the gains output has a gain for each chip.

  Seed: a whole number gives the same draws on every run.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Code Rate: of the users' error-correcting code, for Eb/N0 per information bit.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class multipath_channel in ud_cdma/pyblocks/multipath.py.

  No other parameter can change while the flowgraph runs.
file_format: 1

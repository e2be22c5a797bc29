# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_channel_taps
label: Channel Taps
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
- id: tap_powers_db
  label: Tap Powers (dB)
  dtype: real_vector
  default: '[0, 0, 0]'
  hide: none
- id: block_symbols
  label: Symbols per Fade
  dtype: int
  default: '1'
  hide: ${ 'part' if block_symbols == 1 else 'none' }
- id: doppler
  label: Doppler / Symbol Rate
  dtype: real
  default: '0'
  hide: ${ 'part' if doppler == 0 else 'none' }
- id: seed
  label: Seed
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - New on each run
  hide: ${ 'part' if seed is None else 'none' }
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
- ${ tap_powers_db is None or (1 <= len(tap_powers_db) <= 256 and all(-100 <= db <= 100 for db in tap_powers_db)) }
- ${ 1 <= block_symbols <= 1073741824 }
- ${ 0 <= doppler <= 0.5 }
- ${ seed is None or 0 <= seed <= 18446744073709551615 and seed % 1 == 0 }
outputs:
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ len(tap_powers_db) }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.channel_taps(
        code=${code},
        tap_powers_db=${tap_powers_db},
        block_symbols=${block_symbols},
        doppler=${doppler},
        seed=${seed or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Tap Powers (dB)', ${tap_powers_db})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Symbols per Fade', ${block_symbols})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Doppler / Symbol Rate', ${doppler})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Seed', ${seed or None})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/multipath.h>'
  declarations: ud_cdma::channel_taps::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::channel_taps::make(
        ${cpp.code(code)},
        ${cpp.literal(tap_powers_db())},
        ${block_symbols},
        double(${doppler}),
        ${cpp.number(seed)});
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Puts out a vector of Rayleigh taps, of total mean power 1, for each user and symbol. Wire it to both the Precoder and the Multipath Channel.

  Code: the ID of a UD Code block.

  Tap Powers (dB): the relative power of each path. Their number is the Paths of the other two blocks.

  Symbols per Fade: the gains hold still for this many symbols.

  Doppler / Symbol Rate: the greatest Doppler shift. With 0, each fade is independent of the last.

  Seed: a whole number gives the same draws on every run.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class channel_taps in ud_cdma/pyblocks/multipath.py.

  No parameter can change while the flowgraph runs.
file_format: 1

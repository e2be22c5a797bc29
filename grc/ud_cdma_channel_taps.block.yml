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
  hide: ${ 'part' if profile else 'none' }
- id: profile
  label: Profile
  dtype: raw
  default: None
  options:
  - None
  - '''tdl-a'''
  - '''tdl-b'''
  - '''tdl-c'''
  option_labels:
  - Tap Powers
  - TDL-A
  - TDL-B
  - TDL-C
  hide: ${ 'part' if profile is None else 'none' }
- id: delay_spread
  label: Delay Spread (chips)
  dtype: real
  default: '1'
  hide: ${ 'part' if delay_spread == 1 else 'none' }
- id: max_delay
  label: Max Delay (chips)
  dtype: real
  default: '0'
  hide: ${ 'part' if max_delay == 0 else 'none' }
- id: carrier_offset
  label: Carrier Offset / Symbol Rate
  dtype: real
  default: '0'
  hide: ${ 'part' if carrier_offset == 0 else 'none' }
- id: paths
  label: Paths
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - As many as Tap Powers
  hide: ${ 'part' if paths is None else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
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
- ${ 0 <= delay_spread <= 25 }
- ${ 0 <= max_delay <= 128 }
- ${ 0 <= carrier_offset <= 0.5 }
- '${ (paths or len(tap_powers_db)) >= ud_cdma.channels.taps.DelayLine(tap_powers_db=tap_powers_db, profile=profile, delay_spread=delay_spread, max_delay=max_delay).paths  # give a Profile or Tap Powers, and enough Paths: it must be 3 more than Max Delay plus the last path''s delay, rounded up. That path is 9.6586 Delay Spreads late in tdl-a, 4.7834 Delay Spreads late in tdl-b, 8.6523 Delay Spreads late in tdl-c }'
- ${ 1 <= antennas <= 16 }
- ${ 1 <= block_symbols <= 1073741824 }
- ${ 0 <= doppler <= 0.5 }
- ${ seed is None or 0 <= seed <= 18446744073709551615 and seed % 1 == 0 }
outputs:
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ paths or len(tap_powers_db) }
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.channel_taps(
        code=${code},
        tap_powers_db=${tap_powers_db},
        profile=${profile or None},
        delay_spread=${delay_spread},
        max_delay=${max_delay},
        carrier_offset=${carrier_offset},
        paths=${paths or None},
        antennas=${antennas},
        block_symbols=${block_symbols},
        doppler=${doppler},
        seed=${seed or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Tap Powers (dB)', ${tap_powers_db})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Profile', ${profile or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Delay Spread (chips)', ${delay_spread})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Max Delay (chips)', ${max_delay})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Carrier Offset / Symbol Rate', ${carrier_offset})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Paths', ${paths or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Symbols per Fade', ${block_symbols})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Doppler / Symbol Rate', ${doppler})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Seed', ${seed or None})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/multipath.h>'
  declarations: ud_cdma::channel_taps::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    <% cpp.require_default('profile', profile, 'None') %>\
    <% cpp.require_default('delay_spread', delay_spread, '1') %>\
    <% cpp.require_default('max_delay', max_delay, '0') %>\
    <% cpp.require_default('carrier_offset', carrier_offset, '0') %>\
    <% cpp.require_default('paths', paths, 'None') %>\
    <% cpp.require_default('antennas', antennas, '1') %>\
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
  Puts out a vector of Rayleigh taps, of total mean power 1, for each user and symbol. Wire it to the Multipath Channel, and to any Precoder. Paths between the chips, and users' delays, spread over several taps, and put one before the tap of no delay.

  Code: the ID of a UD Code block.

  Tap Powers (dB): the relative power of each path. They are a chip apart.

  Profile: a delay profile of 3GPP TR 38.901, in place of Tap Powers.

  Delay Spread (chips): the RMS delay spread of the profile, in chips.

  Max Delay (chips): each user is late by a random time of up to this many chips.

  Carrier Offset / Symbol Rate: each user's carrier is off by a random frequency of up to this, either way.

  Paths: the number of taps, one chip apart. With a Profile or a Max Delay, it must be 3 more than Max Delay plus the last path's delay, rounded up. That path is 9.6586 Delay Spreads late in tdl-a, 4.7834 Delay Spreads late in tdl-b, 8.6523 Delay Spreads late in tdl-c. Spare taps are 0. Give the other blocks the same.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Symbols per Fade: the gains hold still for this many symbols.

  Doppler / Symbol Rate: the greatest Doppler shift. With 0, each fade is independent of the last.

  Seed: a whole number gives the same draws on every run.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class channel_taps in ud_cdma/pyblocks/multipath.py.

  No parameter can change while the flowgraph runs.
file_format: 1

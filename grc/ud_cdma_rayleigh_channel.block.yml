# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_rayleigh_channel
label: Rayleigh Channel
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
- id: common_gain
  label: Users Fade
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - Independently
  - Together
  hide: ${ 'part' if common_gain == False else 'none' }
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
- id: power_control_db
  label: Power Control (dB)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - 'Off'
  hide: ${ 'part' if power_control_db is None else 'none' }
- id: rician_k
  label: Rician K
  dtype: real
  default: '0'
  hide: ${ 'part' if rician_k == 0 else 'none' }
- id: powers_db
  label: User Powers (dB)
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All 0
  hide: ${ 'part' if powers_db is None else 'none' }
- id: estimate_error
  label: Estimate Error
  dtype: real
  default: '0'
  hide: ${ 'part' if estimate_error == 0 else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: gain_per_chip
  label: Gain per Chip
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if gain_per_chip == False else 'none' }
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
  - ud_cdma/pyblocks/channels.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ -60 <= ebn0_db <= 300 }
- ${ 1 <= block_symbols <= 1073741824 }
- ${ 0 <= doppler <= 0.5 }
- ${ power_control_db is None or -100 <= power_control_db <= 100 }
- ${ 0 <= rician_k <= 1000000000.0 }
- ${ powers_db is None or (len(powers_db) == code.users and all(-100 <= db <= 100 for db in powers_db)) }
- ${ 0 <= estimate_error <= 1000000000.0 }
- ${ 1 <= antennas <= 16 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ 0.001 <= rate <= 1 }
- ${ seed is None or 0 <= seed <= 18446744073709551615 and seed % 1 == 0 }
inputs:
- label: users
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else 'float') }
  vlen: ${ code.chips }
outputs:
- label: chips
  domain: stream
  dtype: complex
- label: gains
  domain: stream
  dtype: complex
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.rayleigh_channel(
        code=${code},
        ebn0_db=${ebn0_db},
        common_gain=${common_gain or False},
        block_symbols=${block_symbols},
        doppler=${doppler},
        power_control_db=${power_control_db or None},
        rician_k=${rician_k},
        powers_db=${powers_db or None},
        estimate_error=${estimate_error},
        antennas=${antennas},
        gain_per_chip=${gain_per_chip or False},
        modulation=${modulation},
        rate=${rate},
        seed=${seed or None},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - set_ebn0_db(${ebn0_db})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gain per Chip', ${gain_per_chip or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code Rate', ${rate})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Seed', ${seed or None})
  - 'set_fading(**{''common_gain'': ${common_gain or False}, ''block_symbols'': ${block_symbols}, ''doppler'': ${doppler}, ''power_control_db'': ${power_control_db or None}, ''rician_k'': ${rician_k}, ''powers_db'': ${powers_db or None}, ''estimate_error'': ${estimate_error}, ''antennas'': ${antennas}, ''gain_per_chip'': ${gain_per_chip or False}})'
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/rayleigh_channel.h>'
  declarations: ud_cdma::rayleigh_channel::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::rayleigh_channel::make(
        ${cpp.code(code)},
        ${ebn0_db},
        ${cpp.number(seed)},
        {${cpp.literal(common_gain())},
        ${block_symbols},
        double(${doppler}),
        ${cpp.number(power_control_db)},
        double(${rician_k}),
        ${cpp.literal(powers_db())},
        double(${estimate_error}),
        ${antennas},
        ${cpp.literal(gain_per_chip())}},
        ${cpp.literal(modulation())},
        double(${cpp.number(rate)}));
  callbacks:
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_ebn0_db(${ebn0_db})
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_fading({${cpp.literal(common_gain())}, ${block_symbols}, double(${doppler}), ${cpp.number(power_control_db)}, double(${rician_k}), ${cpp.literal(powers_db())}, double(${estimate_error}), ${antennas}, ${cpp.literal(gain_per_chip())}})
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Fades each user by its own complex gain, adds the users up, and adds noise. Its input comes from a Spreader with Output set to "Each user apart". Wire both outputs to a despreader with complex chips and a gains input. The gains are K items per symbol and antenna. With an Estimate Error, a tag on them raises the despreader's Noise Variance to count it.

  Code: the ID of a UD Code block.

  Eb/N0 (dB): one user's mean energy per bit over the noise density. It may change while running.

  Users Fade: together means that one gain is common to all. It may change while running.

  Symbols per Fade: the gains hold still for this many symbols. It may change while running.

  Doppler / Symbol Rate: the greatest Doppler shift. With 0, each fade is independent of the last. It may change while running.

  Power Control (dB): each user aims at a gain of 1, boosting by at most this. Eb/N0 does not count the boost. It may change while running.

  Rician K: a steady path's power over that of the scattered ones; 0 is Rayleigh. It may change while running.

  User Powers (dB): each user's mean power, for near and far users. It may change while running.

  Estimate Error: the mean square error of the gains that the receiver is told. It may change while running.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Gain per Chip: each chip has its own K gains, as on subcarriers.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Code Rate: of the users' error-correcting code, for Eb/N0 per information bit.

  Seed: a whole number gives the same draws on every run.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class rayleigh_channel in ud_cdma/pyblocks/channels.py.

  No other parameter can change while the flowgraph runs.
file_format: 1

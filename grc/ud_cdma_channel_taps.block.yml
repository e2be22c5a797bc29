id: ud_cdma_channel_taps
label: Channel Taps
category: '[UD CDMA]/Channels'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'code'
-   id: tap_powers_db
    label: Tap Powers (dB)
    dtype: real_vector
    default: '[0, 0, 0]'
-   id: block_symbols
    label: Symbols per Fade
    dtype: int
    default: '1'
    hide: ${ 'part' if block_symbols == 1 else 'none' }
-   id: doppler
    label: Doppler / Symbol Rate
    dtype: real
    default: '0'
    hide: ${ 'part' if not doppler else 'none' }
-   id: seed
    label: Seed
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: ['New on each run']
    hide: ${ 'part' if seed is None else 'none' }
-   id: impl
    label: Implementation
    dtype: enum
    default: 'cpp'
    options: ['cpp', 'python']
    option_labels: ['C++', 'Python']
    hide: ${ 'part' if impl == 'cpp' else 'none' }

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ len(tap_powers_db) }

asserts:
- "${ isinstance(code, ud_cdma.Code)  # Code must be the ID of a UD Code block }"
- ${ 1 <= len(tap_powers_db) <= 16 }
- ${ all(-100 <= power <= 100 for power in tap_powers_db) }
- ${ 1 <= block_symbols <= 2**30 }
- ${ 0 <= doppler <= 0.5 }
- ${ seed is None or (0 <= seed < 2**64 and seed % 1 == 0) }

templates:
    imports: from gnuradio import ud_cdma
    make: |-
        ud_cdma${'.pyblocks' if impl == 'python' else ''}.channel_taps(
            ${code},
            tap_powers_db=${tap_powers_db},
            block_symbols=${block_symbols},
            doppler=${doppler},
            seed=${seed or None},
        )

cpp_templates:
    includes: ['#include <gnuradio/ud_cdma/multipath.h>']
    declarations: ud_cdma::channel_taps::sptr ${id};
    make: |-
        <%! from gnuradio.ud_cdma import cpp_source as cpp %>\
        this->${id} = ud_cdma::channel_taps::make(
            ${cpp.code(code)},
            ${cpp.literal(tap_powers_db())},
            ${block_symbols},
            ${doppler},
            ${cpp.number(seed)});
    packages: [gnuradio-ud_cdma]
    link: ['gnuradio::gnuradio-ud_cdma']

documentation: >-
    Puts out a vector of Rayleigh taps, one chip apart, for each user and symbol. Wire it to both
    the Precoder and the Multipath Channel.


    Code: the ID of a UD Code block.


    Tap Powers (dB): the relative power of each path. Their number is the Paths of the other two
    blocks. Each user's taps have a total mean power of 1.


    Symbols per Fade: the taps hold still for this many symbols. Give the BER Sink the same number
    as Symbols per Trial.


    Doppler / Symbol Rate: the greatest Doppler shift, up to 0.5. With 0, each fade is independent
    of the last.


    Seed: a whole number gives the same taps on every run.


    Implementation: C++ is fast. Python does the same, and is there to be read and changed.

file_format: 1

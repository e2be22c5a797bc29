id: ud_cdma_awgn_channel
label: AWGN Channel
category: '[UD CDMA]/Channels'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'code'
-   id: ebn0_db
    label: Eb/N0 (dB)
    dtype: real
    default: '12'
-   id: seed
    label: Seed
    dtype: raw
    default: 'None'
    options: ['None']
    option_labels: ['New on each run']
    hide: ${ 'part' if seed is None else 'none' }
-   id: chip_type
    label: Chip Type
    dtype: enum
    default: 'float'
    options: ['float', 'complex']
    option_labels: ['Float', 'Complex']
    hide: part
-   id: impl
    label: Implementation
    dtype: enum
    default: 'cpp'
    options: ['cpp', 'python']
    option_labels: ['C++', 'Python']
    hide: ${ 'part' if impl == 'cpp' else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: ${ chip_type }

outputs:
-   label: out
    domain: stream
    dtype: ${ chip_type }

asserts:
- "${ isinstance(code, ud_cdma.Code)  # Code must be the ID of a UD Code block }"
- ${ -60 <= ebn0_db <= 300 }
- ${ seed is None or (0 <= seed < 2**64 and seed % 1 == 0) }

templates:
    imports: from gnuradio import ud_cdma
    make: |-
        ud_cdma${'.pyblocks' if impl == 'python' else ''}.awgn_channel(
            ${code},
            ${ebn0_db},
            seed=${seed or None},
            chip_type='${chip_type}',
        )
    callbacks:
    - set_ebn0_db(${ebn0_db})

cpp_templates:
    includes: ['#include <gnuradio/ud_cdma/awgn_channel.h>']
    declarations: ud_cdma::awgn_channel::sptr ${id};
    make: |-
        <%! from gnuradio.ud_cdma import cpp_source as cpp %>\
        this->${id} = ud_cdma::awgn_channel::make(
            ${cpp.code(code)},
            ${ebn0_db},
            ${cpp.number(seed)},
            "${chip_type}");
    callbacks:
    - set_ebn0_db(${ebn0_db})
    packages: [gnuradio-ud_cdma]
    link: ['gnuradio::gnuradio-ud_cdma']

documentation: >-
    Adds white Gaussian noise to the Spreader's chips. The noise has true tails and never repeats,
    so low error rates come out right.


    Code: the ID of a UD Code block.


    Eb/N0 (dB): one user's energy per bit over the noise density. It may change while running.


    Seed: a whole number gives the same noise on every run.


    Chip Type: complex chips get the same noise variance in each of their two parts.


    Implementation: C++ is fast. Python does the same, and is there to be read and changed.

file_format: 1

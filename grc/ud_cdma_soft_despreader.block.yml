# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_soft_despreader
label: Soft Despreader
category: '[UD CDMA]/4 Coding and soft output'
flags:
- python
- cpp
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: noise_var
  label: Noise Variance
  dtype: real
  default: '1.0'
  hide: none
- id: method
  label: Method
  dtype: enum
  default: exact
  options:
  - exact
  - fast
  - mmse-pic
  - mpa
  option_labels:
  - Exact
  - Fast
  - MMSE-PIC
  - MPA
  hide: none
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
- id: gains_port
  label: Gains Input
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
- id: gains
  label: Gains
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All 1
  hide: ${ 'all' if gains_port else 'part' if gains is None else 'none' }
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
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: ${ 'part' if threads == 1 else 'none' }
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
  - ud_cdma/pyblocks/despreading.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 0 <= noise_var < numpy.inf }
- '${ ud_cdma.SoftDetector(code, 1, method=method, modulation=modulation)  # too large for Exact: use Fast }'
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- '${ gains_port or gains is None or numpy.size(gains) in (1, antennas * code.chips**gain_per_chip * code.users)  # one gain, or one for each user }'
- ${ gains_port or gains is None or (numpy.isfinite(gains).all() and numpy.any(gains)) }
- '${ gains_port or (''complex'' if modulation in [''qpsk'', ''16qam''] or getattr(code, ''is_complex'', False) else chip_type) == ''complex'' or not numpy.iscomplex(gains).any()  # complex gains need complex chips }'
- ${ 1 <= antennas <= 16 }
- ${ 1 <= threads <= 64 }
inputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
- label: gains
  domain: stream
  dtype: complex
  hide: ${ not gains_port }
outputs:
- label: llrs
  domain: stream
  dtype: float
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.soft_despreader(
        code=${code},
        noise_var=${noise_var},
        method='${method}',
        modulation=${modulation},
        chip_type='${chip_type}',
        gains_port=${gains_port or False},
        gains=${None if gains_port() else gains or None},
        antennas=${antennas},
        gain_per_chip=${gain_per_chip or False},
        threads=${threads},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - set_noise_var(${noise_var})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gains Input', ${gains_port or False})
  - set_gains(${None if gains_port() else gains or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gain per Chip', ${gain_per_chip or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Threads', ${threads})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/despreader.h>'
  declarations: ud_cdma::soft_despreader::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::soft_despreader::make(
        ${cpp.code(code)},
        ${cpp.number(noise_var)},
        ${'{}' if gains_port() else cpp.gains(gains)},
        ${cpp.literal(gains_port())},
        "${chip_type}",
        "${method}",
        {${cpp.literal(modulation())},
        ${antennas},
        ${cpp.literal(gain_per_chip())},
        false,
        ${threads}});
  callbacks:
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_noise_var(${cpp.number(noise_var)})
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_gains(${'{}' if gains_port() else cpp.gains(gains)})
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  For use ahead of error-correcting decoders. Takes L chips, and puts out a log-likelihood ratio for each bit of the K users, positive for bit 1 as gr-fec expects. Deinterleave the output, and give each user its own decoder. Multiply by 0.25 before gr-fec's convolutional decoder, which clips its input.

  Code: the ID of a UD Code block.

  Noise Variance: per real dimension, as ud_cdma.noise_variance(code, ebn0_db) gives it. A tag "noise_var" on the chips takes its place. It may change while running.

  Method: Exact sums over all codewords, for standard codes of up to 16 chips and any code of up to 20 users. Fast is the max-log approximation, for every size, and may clip LLRs beyond 12. MMSE-PIC is a linear filter that cancels what the priors expect.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Chip Type: float after the AWGN Channel, unless that is set to complex; complex after a fading channel. A complex code or modulation always has complex chips.

  Gains Input: adds an input for K complex gains per symbol and antenna, from a channel or the Precoder.

  Gains: without that input, one constant gain or a list with one for each user (and antenna). It may change while running.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Gain per Chip: each chip has its own K gains, as on subcarriers.

  Threads: how many cores it may use. Only unresolved symbols can depend on it.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class soft_despreader in ud_cdma/pyblocks/despreading.py. The detectors that it calls are in ud_cdma/detectors/.

  No other parameter can change while the flowgraph runs.
file_format: 1

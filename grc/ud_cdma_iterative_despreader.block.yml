# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_iterative_despreader
label: Iterative Despreader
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
- id: codec
  label: Codec
  dtype: raw
  default: codec
  hide: none
- id: noise_var
  label: Noise Variance
  dtype: real
  default: '1.0'
  hide: none
- id: rounds
  label: Rounds
  dtype: int
  default: '20'
  hide: none
- id: detector
  label: Detector
  dtype: raw
  default: None
  options:
  - None
  - '''ep'''
  - '''exact'''
  - '''fast'''
  - '''mmse-pic'''
  - '''mpa'''
  - '''ep-plus'''
  - '''mmse-sic'''
  option_labels:
  - Default
  - EP
  - Exact
  - Fast
  - MMSE-PIC
  - MPA
  - EP, then search
  - MMSE-SIC of words
  hide: ${ 'part' if detector is None else 'none' }
- id: stagger
  label: Stagger
  dtype: int
  default: '1'
  hide: ${ 'part' if stagger == 1 else 'none' }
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
  - ud_cdma/pyblocks/coding.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- '${ isinstance(codec, ud_cdma.coding.Codec)  # Codec must be the ID of a UD Codec block }'
- '${ ud_cdma.coding.framing.places(code, codec, modulation).size  # the frame is too long }'
- ${ 0 <= noise_var < numpy.inf }
- ${ 1 <= rounds <= 1000 }
- ${ ud_cdma.coding.loop.check_detector(code, detector) }
- ${ ud_cdma.coding.framing.check_stagger(code, stagger) }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- '${ gains_port or gains is None or numpy.size(gains) in (1, antennas * code.chips**gain_per_chip * code.users)  # one gain, or one for each user }'
- ${ gains_port or gains is None or (numpy.isfinite(gains).all() and numpy.any(gains)) }
- '${ gains_port or (''complex'' if modulation in [''qpsk'', ''16qam''] or getattr(code, ''is_complex'', False) else chip_type) == ''complex'' or not numpy.iscomplex(gains).any()  # complex gains need complex chips }'
- ${ 1 <= antennas <= 16 }
inputs:
- label: chips
  domain: stream
  dtype: ${ ('complex' if modulation in ['qpsk', '16qam'] or getattr(code, 'is_complex', False) else chip_type) }
- label: gains
  domain: stream
  dtype: complex
  hide: ${ not gains_port }
outputs:
- label: info
  domain: stream
  dtype: byte
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.iterative_despreader(
        code=${code},
        codec=${codec},
        noise_var=${noise_var},
        rounds=${rounds},
        detector=${detector or None},
        stagger=${stagger},
        modulation=${modulation},
        chip_type='${chip_type}',
        gains_port=${gains_port or False},
        gains=${None if gains_port() else gains or None},
        antennas=${antennas},
        gain_per_chip=${gain_per_chip or False},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Codec', ${codec})
  - set_noise_var(${noise_var})
  - set_rounds(${rounds})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Detector', ${detector or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Stagger', ${stagger})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gains Input', ${gains_port or False})
  - set_gains(${None if gains_port() else gains or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Antennas', ${antennas})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Gain per Chip', ${gain_per_chip or False})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/coding_blocks.h>'
  declarations: ud_cdma::iterative_despreader::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::iterative_despreader::make(
        ${cpp.code(code)},
        ${cpp.code(codec)},
        ${cpp.number(noise_var)},
        ${rounds},
        ${cpp.literal(detector() or '')},
        ${'{}' if gains_port() else cpp.gains(gains)},
        ${cpp.literal(gains_port())},
        "${chip_type}",
        {${cpp.literal(modulation())},
        ${antennas},
        ${cpp.literal(gain_per_chip())}},
        ${stagger});
  callbacks:
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_noise_var(${cpp.number(noise_var)})
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_rounds(${rounds})
  - |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    set_gains(${'{}' if gains_port() else cpp.gains(gains)})
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Takes whole frames of chips, and passes soft values between a detector and the users' decoders until they settle. Puts out the information as the Multiuser Encoder took it. The first bit of a word that did not check gets the tag "unchecked". The stream must start with a frame.

  Code: the ID of a UD Code block.

  Codec: the ID of a UD Codec block.

  Noise Variance: per real dimension, as ud_cdma.noise_variance(code, ebn0_db) gives it. It may change while running.

  Rounds: the most passes of detector and decoders over a frame. It may change while running.

  Detector: by default ep-plus, which is linear until that stalls; for a codebook, mpa.

  Stagger: the number of groups of users whose words start at different times. Both ends must agree.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Chip Type: float after the AWGN Channel, unless that is set to complex; complex after a fading channel. A complex code or modulation always has complex chips.

  Gains Input: adds an input for K complex gains per symbol and antenna, from a channel or the Precoder.

  Gains: without that input, one constant gain or a list with one for each user (and antenna). It may change while running.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  Gain per Chip: each chip has its own K gains, as on subcarriers.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class iterative_despreader in ud_cdma/pyblocks/coding.py. The detectors that it calls are in ud_cdma/detectors/.

  No other parameter can change while the flowgraph runs.
file_format: 1

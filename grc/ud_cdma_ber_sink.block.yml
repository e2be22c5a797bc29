# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_ber_sink
label: BER Sink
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
- id: detectors
  label: Detectors
  dtype: int
  default: '1'
  hide: part
- id: labels
  label: Labels
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - Numbered
  hide: part
- id: max_errors
  label: Max Errors
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - No limit
  hide: ${ 'part' if max_errors is None else 'none' }
- id: max_bits
  label: Max Bits
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - No limit
  hide: ${ 'part' if max_bits is None else 'none' }
- id: symbols_per_trial
  label: Symbols per Trial
  dtype: int
  default: '1'
  hide: ${ 'part' if symbols_per_trial == 1 else 'none' }
- id: print_report
  label: Print Report
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
- id: frame_bits
  label: Frame Bits
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - No frames
  hide: ${ 'part' if frame_bits is None else 'none' }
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
  - ud_cdma/pyblocks/counting.py
  hide: ${ 'part' if impl == 'python' else 'all' }
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ 1 <= detectors <= 32 }
- '${ labels is None or numpy.shape(labels) == (detectors,)  # one name for each detector }'
- ${ max_errors is None or 0 <= max_errors <= 9223372036854775808 and max_errors % 1 == 0 }
- ${ max_bits is None or 0 <= max_bits <= 9223372036854775808 and max_bits % 1 == 0 }
- ${ 1 <= symbols_per_trial <= 1048576 }
- ${ frame_bits is None or 1 <= frame_bits <= 262144 and frame_bits % 1 == 0 }
- ${ modulation in ['bpsk', 'qpsk', '4pam', '16qam'] }
- ${ 0.001 <= rate <= 1 }
inputs:
- label: sent
  domain: stream
  dtype: byte
- label: decided
  domain: stream
  dtype: byte
  multiplicity: ${ detectors }
- id: reset
  domain: message
  optional: true
outputs:
- id: ber
  domain: message
  optional: true
templates:
  imports: |-
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma${'.pyblocks' if impl == 'python' else ''}.ber_sink(
        code=${code},
        detectors=${detectors},
        labels=${labels or None},
        max_errors=${max_errors or None},
        max_bits=${max_bits or None},
        symbols_per_trial=${symbols_per_trial},
        print_report=${print_report or False},
        frame_bits=${frame_bits or None},
        modulation=${modulation},
        rate=${rate},
    )
  callbacks:
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code', ${code})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Detectors', ${detectors})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Labels', ${labels or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Max Errors', ${max_errors or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Max Bits', ${max_bits or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Symbols per Trial', ${symbols_per_trial})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Print Report', ${print_report or False})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Frame Bits', ${frame_bits or None})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Modulation', ${modulation})
  - ud_cdma.blocks.companion.fixed(self.${id}, 'Code Rate', ${rate})
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/ber_sink.h>'
  declarations: ud_cdma::ber_sink::sptr ${id};
  make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    this->${id} = ud_cdma::ber_sink::make(
        ${cpp.code(code)},
        ${detectors},
        ${cpp.number(max_errors)},
        ${cpp.number(max_bits)},
        ${cpp.literal(labels())},
        ${symbols_per_trial},
        ${cpp.literal(print_report())},
        ${cpp.number(frame_bits)},
        ${cpp.literal(modulation())},
        false,
        double(${cpp.number(rate)}));
  callbacks: []
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  Compares the sent bits with the decisions of one or more despreaders, and gives the total and per-user BER of each, with 95% intervals. Use one sink for all despreaders: the first sink to finish would stop the others. Any message on "reset" clears the counts, and "ber" feeds the QT GUI BER Display.

  Code: the ID of a UD Code block.

  Detectors: the number of decided inputs.

  Labels: their names in the report, such as ["fda", "ml"].

  Max Errors: stop once every detector has this many errors.

  Max Bits: stop after this many bits, errors or not.

  Symbols per Trial: the least that counts as one trial. Leave it at 1: the intervals allow for slow fading.

  Print Report: when the flowgraph ends.

  Frame Bits: the information bits in one user's word. After an Iterative Despreader, give codec.info_bits: wrong words are then counted too, and the intervals allow for errors that come in frames.

  Modulation: the same in all blocks. A user has 1, 2, 2 or 4 bits with BPSK, QPSK, 4-PAM or 16-QAM.

  Code Rate: of the users' error-correcting code, for Eb/N0 per information bit.

  Implementation: C++ is fast. Python does the same, and is there to be read and changed.

  Python File: the Python implementation is the class ber_sink in ud_cdma/pyblocks/counting.py.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_code
label: UD Code
category: '[UD CDMA]/1 Start here'
flags:
- show_id
- python
- cpp
parameters:
- id: source
  label: Source
  dtype: enum
  default: standard
  options:
  - standard
  - named
  - matrix
  - file
  option_labels:
  - Standard
  - Named
  - Matrix
  - File
  hide: part
- id: chips
  label: Chips
  dtype: int
  default: '16'
  options:
  - '4'
  - '8'
  - '16'
  - '32'
  - '64'
  - '128'
  - '256'
  option_labels:
  - '4'
  - '8'
  - '16'
  - '32'
  - '64'
  - '128'
  - '256'
  hide: ${ 'none' if source == 'standard' else 'all' }
- id: users
  label: Users
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All
  hide: ${ 'none' if source == 'standard' else 'all' }
- id: matrix
  label: Matrix
  dtype: raw
  default: '[[1, 1], [1, -1]]'
  hide: ${ 'none' if source == 'matrix' else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: user_ids
  label: Subset
  dtype: raw
  default: None
  options:
  - None
  option_labels:
  - All
  hide: ${ 'part' if user_ids is None else 'none' }
- id: value
  label: ''
  dtype: string
  default: ''
  hide: all
- id: code_name
  label: Name
  dtype: string
  default: plus-16x33
  hide: ${ 'none' if source == 'named' else 'all' }
asserts:
- ${ source != 'standard' or chips in (4, 8, 16, 32, 64, 128, 256) }
- '${ source != ''file'' or path  # choose a file }'
value: '${ (lambda code, ids: code if ids is None else code.subset(ids))(ud_cdma.Code.standard(chips, users) if source == ''standard'' else ud_cdma.Code.named(code_name) if source == ''named'' else ud_cdma.Code(matrix) if source == ''matrix'' else ud_cdma.codes.load_any(path), user_ids) }'
templates:
  imports: from gnuradio import ud_cdma
  var_make: |-
    self.${id} = ${id} = \
    % if source == 'standard':
    ud_cdma.Code.standard(${chips}, ${users or None})\
    % elif source == 'named':
    ud_cdma.Code.named(${code_name})\
    % elif source == 'matrix':
    ud_cdma.Code(${matrix})\
    % else:
    ud_cdma.codes.load_any(${path})\
    % endif
    ${'' if str(user_ids) in ('', 'None') else f'.subset({user_ids})'}
cpp_templates:
  includes:
  - '#include <gnuradio/ud_cdma/code.h>'
  var_make: |-
    <%! from gnuradio.ud_cdma.blocks import cpp_source as cpp %>\
    <%
        from gnuradio.ud_cdma.codes import Code, load_any
        whole = (Code.standard(chips(), users()) if source == 'standard'
                 else Code.named(code_name()) if source == 'named'
                 else Code(matrix()) if source == 'matrix' else load_any(path()))
        made = whole if user_ids() is None else whole.subset(user_ids())
    %>\
    ${id} = ${cpp.literal(made.name)};
        const ud_cdma::code ${id}_value = ${cpp.literal(made)};
  packages:
  - gnuradio-ud_cdma
  link:
  - gnuradio::gnuradio-ud_cdma
documentation: |-
  The spreading code: L chips shared by K users. Give this block the ID "code", and the other UD CDMA blocks find it. Elsewhere, code.chips and code.users are L and K.

  Source: a standard code, a named one of any family, a matrix typed here, or a file.

  Chips: the standard codes are 4x5, 8x13, 16x33, 32x81, 64x193, 128x449 and 256x1025.

  Users: keeps only the first so many users of a standard code.

  Matrix: a row for each chip and a column for each user, real or complex.

  File: a matrix saved as text, CSV, .npy or .mat; or an SCMA codebook as .cb, .npy or .mat. Give the full path.

  Subset: a list such as [0, 2, 5] keeps only those users, and numbers them again from 0.

  Name: FAMILY-LxK, such as plus-16x33, which needs less power than the standard 16x33. The families are standard, plus, antipodal, lindstrom, chang-weldon, ferguson, mashayekhi, singh, kulhandjian, walsh, welch. The command ud-cdma code --list compares them.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_link_display
label: QT GUI Link Display
category: '[UD CDMA]/5 Over the air'
flags:
- python
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
  hide: none
- id: chip_rate
  label: Chip Rate
  dtype: real
  default: 600e3
  hide: none
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
asserts:
- '${ isinstance(code, ud_cdma.codes.AnyCode)  # Code must be the ID of a UD Code block }'
- ${ chip_rate > 0 }
inputs:
- id: reports
  domain: message
  optional: false
- id: reset
  domain: message
  optional: true
templates:
  imports: |-
    import gnuradio.ud_cdma.qtgui
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.qtgui.link_display(${code}, chip_rate=${chip_rate})
    ${gui_hint() % f'self.{id}.widget()'}
documentation: |-
  Shows what a Burst or Chip Receiver hears: each radio's figures, timing and echoes, and each user's state. For packets it adds the soft bits: two tight bands mean a good link. Wire the receiver's "reports" to it. Any message on "reset" clears it.

  Code: the ID of a UD Code block.

  Chip Rate: turns the offsets into Hz.

  GUI Hint: its place in the window, as row, column, row span, column span.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_ber_display
label: QT GUI BER Display
category: '[UD CDMA]/1 Start here'
flags:
- python
parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
asserts: []
inputs:
- id: ber
  domain: message
  optional: false
templates:
  imports: |-
    import gnuradio.ud_cdma.qtgui
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.qtgui.ber_display()
    ${gui_hint() % f'self.{id}.widget()'}
documentation: |-
  Shows a BER Sink's results while the flowgraph runs: each detector's BER with its 95% interval, and a bar for each user. Wire the sink's "ber" output to it.

  GUI Hint: its place in the window, as row, column, row span, column span.

  No parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/generate.py: do not edit.
id: ud_cdma_taps_display
label: QT GUI Taps Display
category: '[UD CDMA]/3 Fading and multipath'
flags:
- python
parameters:
- id: frame
  label: Frame
  dtype: raw
  default: frame
  hide: none
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: true_taps
  label: True Taps
  dtype: bool
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if true_taps == True else 'none' }
- id: user
  label: User
  dtype: int
  default: '0'
  hide: ${ 'part' if user == 0 else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
asserts:
- '${ ud_cdma.blocks.stream_symbols(frame)  # must be the ID of a UD Frame with pilots }'
- ${ 1 <= antennas <= 16 }
inputs:
- label: 'true'
  domain: stream
  dtype: complex
  vlen: ${ frame.paths }
  hide: ${ not true_taps }
- id: taps
  domain: message
  optional: false
templates:
  imports: |-
    import gnuradio.ud_cdma.qtgui
    import numpy
    from gnuradio import ud_cdma
  make: |-
    ud_cdma.qtgui.taps_display(${frame}, antennas=${antennas}, true_taps=${true_taps}, user=${user})
    ${gui_hint() % f'self.{id}.widget()'}
  callbacks:
  - set_user(${user})
documentation: |-
  Shows the taps that a Frame Receiver, a Channel Estimator or both have found at the first antenna, beside the true ones from Channel Taps. Wire their "taps" outputs to it.

  Frame: the ID of a UD Frame block.

  Antennas: at the receiver. A symbol has L chips from each in turn.

  True Taps: adds an input for Channel Taps.

  User: whose taps to show by delay. It may change while running.

  GUI Hint: its place in the window, as row, column, row span, column span.

  No other parameter can change while the flowgraph runs.
file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER sink and its display."""

from .form import (
    CODE,
    GUI_HINT,
    MODULATION,
    block,
    described,
    message,
    number,
    optional,
    stream,
    switch,
)

BLOCKS = [
    block(
        "ber_sink",
        "BER Sink",
        """Compares the sent bits with the decisions of one or more despreaders, and gives the total
        and per-user BER of each, with 95% intervals. Use one sink for all despreaders: the first
        sink to finish would stop the others. Any message on "reset" clears the counts, and "ber"
        feeds the QT GUI BER Display.""",
        [
            CODE,
            number("detectors", "1", hide="part"),
            optional(
                "labels",
                "Numbered",
                "Labels",
                'their names in the report, such as ["fda", "ml"].',
                hide="part",
                checks=[
                    "@ is None or numpy.shape(@) == (detectors,)  # one name for each detector"
                ],
            ),
            optional("max_errors", "No limit"),
            optional("max_bits", "No limit"),
            number("symbols_per_trial", "1"),
            switch("print_report", "Print Report", "when the flowgraph ends.", True, hide="part"),
            optional("frame_bits", "No frames").but(
                "After an Iterative Despreader, give codec.info_bits: wrong words are then counted"
                " too, and the intervals allow for errors that come in frames."
            ),
            MODULATION,
        ],
        inputs=[
            stream("sent", "byte"),
            stream("decided", "byte", multiplicity="detectors"),
            message("reset"),
        ],
        outputs=[message("ber")],
        cpp="code detectors max_errors max_bits labels symbols_per_trial print_report"
        " frame_bits modulation",
    ),
    described(
        "ber_display",
        "QT GUI BER Display",
        """Shows a BER Sink's results while the flowgraph runs: each detector's BER with its 95%
        interval, and a bar for each user. Wire the sink's "ber" output to it.""",
        [GUI_HINT],
        inputs=[message("ber", optional=False)],
        templates={
            "imports": "import gnuradio.ud_cdma.qtgui\nfrom gnuradio import ud_cdma",
            "make": "ud_cdma.qtgui.ber_display()\n${gui_hint() % f'self.{id}.widget()'}",
        },
    ),
]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of known bits, the BER sink and its display."""

from .form import (
    CODE,
    GUI_HINT,
    MODULATION,
    USER_IDS,
    Yaml,
    block,
    constant,
    described,
    message,
    number,
    optional,
    stream,
    switch,
)


def _ber_sink(name: str, label: str, about: str, known_bits: bool) -> Yaml:
    """Two blocks, as Companion cannot leave out a first input."""
    return block(
        name,
        label,
        f"""{about} Use one sink for all despreaders: the first sink to finish would stop the
        others. Any message on "reset" clears the counts, and "ber" feeds the QT GUI BER
        Display.""",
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
            number("rate", "1", cpp="double(${cpp.number(@)})"),
        ],
        inputs=[
            *[stream("sent", "byte")] * (not known_bits),
            stream("decided", "byte", multiplicity="detectors"),
            message("reset"),
        ],
        outputs=[message("ber")],
        function="ber_sink",
        cpp="code detectors max_errors max_bits labels symbols_per_trial print_report"
        " frame_bits modulation known_bits rate",
        fixed=[constant("known_bits", "True" * known_bits, str(known_bits).lower())],
    )


BLOCKS = [
    block(
        "known_bits",
        "Known Bits",
        """A source of bits that depend only on the symbol's number and the user. The BER Sink for
        Known Bits makes the same ones, so it can be behind a radio, on another computer.""",
        [
            CODE,
            USER_IDS.but(help="the same as in the Spreader that it feeds."),
            MODULATION,
            switch("coded", "Coded", "it feeds a Multiuser Encoder: one bit of each user in turn."),
        ],
        outputs=[stream("bits", "byte")],
        cpp="code user_ids modulation coded",
    ),
    _ber_sink(
        "ber_sink",
        "BER Sink",
        """Compares the sent bits with the decisions of one or more despreaders, and gives the total
        and per-user BER of each, with 95% intervals.""",
        known_bits=False,
    ),
    _ber_sink(
        "known_ber_sink",
        "BER Sink for Known Bits",
        """The BER Sink with no wire from the source, which must be Known Bits. It finds its place
        by the tag "symbol", counts lost frames apart, and shows the theory at the Eb/N0 that the
        tag "noise_var" gives.""",
        known_bits=True,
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

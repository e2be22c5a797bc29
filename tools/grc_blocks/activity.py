# SPDX-License-Identifier: GPL-3.0-or-later
"""The Activity Detector."""

from gnuradio.ud_cdma.detectors.activity import FRAME_SYMBOLS

from .form import CHIPS, CODE, MODULATION, block, chip_type, number, stream, switch

BLOCKS = [
    block(
        "activity_detector",
        "Activity Detector",
        """For use ahead of a despreader, when some users are silent. Finds the users who send in
        each frame, with no pilots. Connect both outputs to a despreader with Gains Input on: the
        chips pass unchanged, and a silent user's gain is 0, so that its bits mean nothing.

        The first frame starts with the stream, and chips after the last whole frame are dropped. A
        Function Probe can call active, which lists the last frame's users, and unresolved, which
        counts the frames that no set of users, or several, fit.""",
        [
            CODE,
            number("noise_var", "1.0", hide="none", live=True),
            number("frame_symbols", str(FRAME_SYMBOLS), hide="none"),
            MODULATION,
            number("antennas", "1"),
            chip_type("as for the despreader."),
            switch(
                "gains_port",
                "Gains Input",
                "adds an input for the gains that users have if they send. Without it they are 1.",
                hide="part",
            ),
        ],
        flags=["show_id"],
        inputs=[stream("chips", CHIPS), stream("gains", "complex", hide="not gains_port")],
        outputs=[stream("chips", CHIPS), stream("gains", "complex")],
    )
]

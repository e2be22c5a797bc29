"""Frames with pilots, the blocks that receive them, and the display of their taps."""

from gnuradio.ud_cdma import coding

from .form import (
    CODE,
    COMPLEX_MODULATIONS,
    GUI_HINT,
    MODULATION,
    Field,
    block,
    chip_type,
    described,
    message,
    number,
    optional,
    stream,
    switch,
)

_SETTINGS = [
    CODE,
    optional(
        "codec",
        "No coding",
        "Codec",
        "the ID of a UD Codec block. A frame then holds one word of each user.",
        hide="none",
    ),
    Field(
        "symbols",
        "Symbols",
        "the length of a frame without a codec.",
        "int",
        "256",
        hide="${ 'none' if codec is None else 'all' }",
    ),
    number("paths", "3", hide="none").but("Give as many as the channel has, or more."),
    optional(
        "pilot_chips",
        "Twice the least",
        "Pilot Chips",
        "in each frame. The least is Paths times the users, plus 8.",
        hide="none",
    ),
    MODULATION,
    optional("subcarriers", "None"),
    optional("detector", "Default", "Detector", "the Frame Receiver's, as a name in quotes."),
    number("rounds", str(coding.DEFAULT_ROUNDS)),
]
_KEYWORDS = [each.id for each in _SETTINGS[3:]]
_FRAME = Field("frame", "Frame", "the ID of a UD Frame block.", "raw", "frame", hide="none").but(
    checks=["ud_cdma.blocks.stream_symbols(frame)  # must be the ID of a UD Frame with pilots"]
)
_ANTENNAS = number("antennas", "1")
_LISTENING = [
    _FRAME,
    _ANTENNAS,
    optional("activity", "All send").but("With it, silent users are found and tagged as absent."),
]
# A frame that is not valid has no attributes.
_CHIPS = (
    f"'complex' if getattr(frame, 'modulation', '') in {COMPLEX_MODULATIONS} "
    "or getattr(getattr(frame, 'code', 0), 'is_complex', False) else chip_type"
)

BLOCKS = [
    described(
        "frame",
        "UD Frame",
        """A frame with pilots, from which a receiver finds the channel. Give this block the ID
        "frame", and the Pilot Inserter, Channel Estimator and Frame Receiver find it. For taps
        that hold for a frame, give Channel Taps ud_cdma.blocks.stream_symbols(frame) as its
        Symbols per Fade.""",
        _SETTINGS,
        flags=["show_id"],
        value="${ ud_cdma.receiver.Frame(code, codec, symbols=None if codec else symbols, "
        + ", ".join(f"{key}={key}" for key in _KEYWORDS)
        + ") }",
        templates={
            "imports": "import numpy\nfrom gnuradio import ud_cdma",
            # Companion would put `self.` before a keyword that is also a variable's name.
            "var_make": "self.${id} = ${id} = ud_cdma.receiver.Frame(${code}, ${codec or None}, **{"
            "'symbols': ${symbols if str(codec) in ('', 'None') else None}, "
            + ", ".join(each.filled(f"'@': {each.python}") for each in _SETTINGS[3:])
            + "})",
        },
    ),
    block(
        "pilot_inserter",
        "Pilot Inserter",
        """Takes a Spreader's "Each user apart" output, and puts each user's pilots among its chips,
        frame by frame. Wire it to the Multipath Channel, with Precoded set to No, or to the
        Rayleigh Channel.""",
        [
            _FRAME,
            optional(
                "silent_users",
                "None",
                "Silent Users",
                "a list such as [0, 3] of those who send nothing, not even pilots.",
                live=True,
            ),
            switch(
                "combine",
                "Output",
                "the sum goes to the AWGN Channel, or to a channel of your own.",
                options={"False": "Each user apart", "True": "Sum of the users"},
            ),
            chip_type("the Spreader's."),
        ],
        inputs=[stream("users", _CHIPS, vlen="frame.code.chips")],
        outputs=[stream("frames", _CHIPS, vlen="1 if combine else frame.code.chips")],
    ),
    block(
        "channel_estimator",
        "Channel Estimator",
        """Finds each frame's taps and noise from its pilots alone, and equalises it for any
        despreader. Give that complex chips, Gains Input, and both outputs.

        With one path, it has the same Antennas. On subcarriers, also set Gain per Chip. With
        echoes, a symbol reaches L + Paths - 1 chips, which come as more antennas: set Gain per
        Chip, and Antennas to that number times the real antennas, over L, rounded up. That is 2 for
        one antenna and a few paths. A despreader that is set otherwise says what it needs.

        The echoes of other symbols count as noise, so the Frame Receiver does better. The stream
        must start with a frame.""",
        _LISTENING,
        inputs=[stream("frames", "complex")],
        outputs=[stream("chips", "complex"), stream("gains", "complex"), message("taps")],
    ),
    block(
        "frame_receiver",
        "Frame Receiver",
        """The whole receiver for an unknown channel: it estimates, equalises, detects and decodes,
        and estimates again from the data. It puts out the bits as the Multiuser Encoder took them,
        or without a codec the Spreader.

        A silent user's bits are 0, and the tag "absent" names it. The port "words" has a PDU of
        bits for each word that was sent and, with a codec, checked. The stream must start with a
        frame.""",
        _LISTENING,
        inputs=[stream("frames", "complex")],
        outputs=[message("taps"), stream("bits", "byte"), message("words")],
    ),
    described(
        "taps_display",
        "QT GUI Taps Display",
        """Shows the taps that a Frame Receiver, a Channel Estimator or both have found at the first
        antenna, beside the true ones from Channel Taps. Wire their "taps" outputs to it.""",
        [
            _FRAME,
            _ANTENNAS,
            switch("true_taps", "True Taps", "adds an input for Channel Taps.", True),
            Field("user", "User", "whose taps to show by delay.", "int", "0", live=True),
            GUI_HINT,
        ],
        inputs=[
            stream("true", "complex", vlen="frame.paths", hide="not true_taps"),
            message("taps", optional=False),
        ],
        templates={
            "imports": "import gnuradio.ud_cdma.qtgui\nimport numpy\nfrom gnuradio import ud_cdma",
            "make": "ud_cdma.qtgui.taps_display(${frame}, antennas=${antennas}, "
            "true_taps=${true_taps}, user=${user})\n${gui_hint() % f'self.{id}.widget()'}",
            "callbacks": ["set_user(${user})"],
        },
    ),
]

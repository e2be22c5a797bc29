# SPDX-License-Identifier: GPL-3.0-or-later
"""The link: the Burst and Chip blocks, and their display."""

from gnuradio.ud_cdma.link import FEC_NAMES
from gnuradio.ud_cdma.link.formats.in_step import MAX_FRAME_SYMBOLS
from gnuradio.ud_cdma.link.formats.layout import MAX_RADIOS_IN_STEP

from .form import (
    CHIPS,
    CODE,
    GUI_HINT,
    MODULATION,
    Field,
    block,
    chip_type,
    choice,
    described,
    message,
    optional,
    stream,
    switch,
)
from .radio import ANTENNAS, CHIP_RATE, SPS

_SPS = SPS.but(help="must be the same at both ends.")
_MOST_RADIOS = f"min({MAX_RADIOS_IN_STEP}, code.users)"
_SHARE = [
    Field(
        "radios",
        "Radios",
        "how many radios share the users. To be in step, several need feedback, or one clock and a "
        "start within a quarter of a chip.",
        "int",
        "1",
        checks=[f"1 <= radios <= {_MOST_RADIOS}"],
    ),
    Field(
        "radio",
        "This Radio",
        "it carries the users k with k mod Radios equal to this.",
        "int",
        "0",
        hide="${ 'part' if radios == 1 else 'none' }",
        checks=["0 <= radio < radios"],
    ),
]
_IF_STEERED = "${ 'part' if feedback else 'all' }"
_STEERING = [
    switch(
        "feedback",
        "Feedback",
        "adds an input for the receiver's messages of that name, which steer this radio's timing, "
        "carrier and level. Until it is in step, it sends only probes, and the data waits.",
    ),
    CHIP_RATE.but(help="with feedback, it turns samples into seconds.", hide=_IF_STEERED),
    optional(
        "freq",
        "Not known",
        "Frequency (Hz)",
        "with feedback, the radio's. The carrier is moved by at most 100 ppm of it.",
        hide=_IF_STEERED,
    ),
]
_FEEDBACK_IN = message("feedback", optional=False) | {"hide": "${ not feedback }"}
_RECEIVING = [
    CODE,
    optional(
        "radios",
        "As the bursts say",
        "Radios",
        "if given, bursts from any other number of radios are refused.",
        checks=[f"radios is None or radios in range(1, {_MOST_RADIOS} + 1)"],
    ),
    _SPS.but(hide="none"),
    optional(
        "threads",
        "One for each core",
        "Threads",
        "they share the search for preambles.",
        checks=["threads is None or threads in range(1, 257)"],
    ),
    ANTENNAS.but(help="an input for each. They must share a sample clock."),
]
_RECEIVER_INPUTS = [stream("in", "complex", multiplicity="antennas"), message("reset")]

BLOCKS = [
    block(
        "chip_transmitter",
        "Chip Transmitter",
        """Turns the chips of a Spreader, or of your own block, into samples for a radio's sink. It
        adds a preamble and pilots to each frame, by which a Chip Receiver finds it. With several
        radios, give each Spreader the User IDs range(This Radio, code.users, Radios).""",
        [
            CODE,
            *_SHARE,
            MODULATION,
            chip_type("as the Spreader gives them."),
            optional(
                "frame_symbols",
                "About 32,768 chips",
                "Frame Symbols",
                "the same in all radios. With several and a Multiuser Encoder, it must be a "
                "multiple of the encoder's frame.",
                checks=[f"@ is None or @ in range(1, {MAX_FRAME_SYMBOLS} + 1)"],
            ),
            _SPS,
            *_STEERING,
        ],
        inputs=[stream("chips", CHIPS), _FEEDBACK_IN],
        outputs=[stream("out", "complex")],
    ),
    block(
        "chip_receiver",
        "Chip Receiver",
        """Finds the frames of one or several Chip Transmitters in a radio's samples, corrects their
        timing and carrier, and equalises them. Wire "chips" to any despreader whose Chip Type is
        Complex. With several radios or antennas, wire "gains" to it too. Tags tell the despreader
        the noise, and a BER Sink which symbols these are and who is absent.

        "reports" is for a QT GUI Link Display, and "feedback" for steered transmitters.""",
        _RECEIVING,
        inputs=_RECEIVER_INPUTS,
        outputs=[
            stream("chips", "complex"),
            stream("gains", "complex", optional=True),
            message("reports"),
            message("feedback"),
        ],
    ),
    block(
        "burst_transmitter",
        "Burst Transmitter",
        """Turns PDUs into bursts for a radio's sink. A PDU holds bytes, and its user's number under
        the key "user", which a PDU Set block can add. Each burst takes one packet from every user
        that has one; the others send filler. The samples never exceed full scale.""",
        [
            CODE,
            *_SHARE,
            Field(
                "fec",
                "FEC",
                "Yes is conv, a rate-1/2 convolutional code for each user. That is also the "
                "default, except for several radios in step. Radios that run free always have "
                "FEC, unless it is named as none. Unless In Step or steered, a radio with a "
                "named one runs free.",
                "raw",
                "None",
                {"None": "Default", "False": "No", "True": "Yes"}
                | {repr(name): name for name in FEC_NAMES},
                python="${@ or None}",
            ),
            Field(
                "payload_bytes",
                "Payload Bytes",
                "the longest packet. A longer PDU is refused, with a message in the log.",
                "int",
                "256",
                checks=["1 <= payload_bytes <= 4096"],
            ),
            _SPS,
            Field(
                "idle",
                "When Idle",
                "what goes out while no user has a packet. Zeros keep a radio fed. Filler is a "
                "known sequence, from which the receiver measures the BER. Wait sends nothing, for "
                "writing a file.",
                "string",
                "zeros",
                {"zeros": "Send zeros", "filler": "Send filler", "wait": "Wait"},
                "none",
                ["idle in ('zeros', 'filler', 'wait')", "not (feedback and idle == 'wait')"],
            ),
            switch(
                "free_running",
                "Runs Free",
                "for radios that share no clock and no start, such as HackRFs. The code is then "
                "uniquely decodable only within a radio, and the FEC tells the radios apart.",
            ),
            switch(
                "in_step",
                "In Step",
                "for up to 64 radios with feedback, or with one clock and start. The code is then "
                "uniquely decodable across all radios, with any FEC or none.",
                checks=["not ((in_step or feedback) and free_running)"],
            ),
            choice(
                "modulation",
                "Modulation",
                "QPSK doubles the bytes a second. Unless In Step or steered, the radio runs free.",
                {"bpsk": "BPSK", "qpsk": "QPSK"},
            ),
            *_STEERING,
        ],
        inputs=[message("pdus"), _FEEDBACK_IN],
        outputs=[stream("out", "complex")],
    ),
    block(
        "burst_receiver",
        "Burst Receiver",
        """Finds the bursts of one or several Burst Transmitters in a radio's samples, and detects
        all users jointly. It needs no gain control, DC blocker or synchroniser before it, and it
        takes the format, the FEC and the burst length from the bursts themselves.

        "pdus" gives each packet whose CRC is good, with "user", "sequence", "radio", "time",
        "level" and "ebn0_db" in its dictionary.
        "reports" gives each burst's SNR, each radio's gain, carrier offset and delay spread, and
        the cause of any loss, for a QT GUI Link Display. "feedback" steers the transmitters.
        "chips" gives the equalised chips, for a constellation display. A Function Probe can call
        summary, ber_text, good, bad and missing; any message on "reset" clears those counts.""",
        [*_RECEIVING, CHIP_RATE.but(help="only turns the packets' time into seconds.", hide="")],
        flags=["show_id"],
        inputs=_RECEIVER_INPUTS,
        outputs=[
            stream("chips", "complex", optional=True),
            *map(message, ("pdus", "reports", "feedback")),
        ],
    ),
    described(
        "link_display",
        "QT GUI Link Display",
        """Shows what a Burst or Chip Receiver hears: each radio's figures, timing and echoes, and
        each user's state. For packets it adds the soft bits: two tight bands mean a good link.
        Wire the receiver's "reports" to it. Any message on "reset" clears it.""",
        [CODE, CHIP_RATE.but(help="turns the offsets into Hz."), GUI_HINT],
        inputs=[message("reports", optional=False), message("reset")],
        templates={
            "imports": "import gnuradio.ud_cdma.qtgui\nfrom gnuradio import ud_cdma",
            "make": "ud_cdma.qtgui.link_display(${code}, chip_rate=${chip_rate})\n"
            "${gui_hint() % f'self.{id}.widget()'}",
        },
    ),
]

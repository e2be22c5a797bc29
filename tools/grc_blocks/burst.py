# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link."""

from gnuradio.ud_cdma.link import FEC_NAMES

from .form import CODE, GUI_HINT, Field, block, choice, described, message, optional, stream, switch
from .radio import ANTENNAS, CHIP_RATE, SPS

_SPS = SPS.but(help="must be the same at both ends.")
_SEVERAL = "${ 'part' if radios == 1 else 'none' }"

BLOCKS = [
    block(
        "burst_transmitter",
        "Burst Transmitter",
        """Turns PDUs into bursts for a radio's sink. A PDU holds bytes, and its user's number under
        the key "user", which a PDU Set block can add. Each burst takes one packet from every user
        that has one; the others send filler. The samples never exceed full scale.""",
        [
            CODE,
            Field(
                "radios",
                "Radios",
                "how many radios share the users. Unless free-running, they must share a clock, "
                "and start within a quarter of a chip.",
                "int",
                "1",
                checks=["1 <= radios <= min(16, code.users)"],
            ),
            Field(
                "radio",
                "This Radio",
                "it carries the users k with k mod Radios equal to this.",
                "int",
                "0",
                hide=_SEVERAL,
                checks=["0 <= radio < radios"],
            ),
            Field(
                "fec",
                "FEC",
                "Yes is conv, a rate-1/2 convolutional code for each user. That is also the "
                "default, except for several radios in step. Radios that run free always have "
                "FEC, unless it is named as none. Naming one makes the radio run free.",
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
                ["idle in ('zeros', 'filler', 'wait')"],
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
                "for radios that share a clock and a start, as several do by default. One radio "
                "alone runs free, unless this is set.",
                checks=["not (in_step and free_running)"],
            ),
            choice(
                "modulation",
                "Modulation",
                "QPSK doubles the bytes a second, and makes the radio free-running.",
                {"bpsk": "BPSK", "qpsk": "QPSK"},
            ),
        ],
        inputs=[message("pdus")],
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
        the cause of any loss, for a QT GUI Link Display.
        "chips" gives the equalised chips, for a constellation display. A Function
        Probe can call summary, ber_text, good, bad and missing; any message on "reset" clears
        those counts.""",
        [
            CODE,
            optional(
                "radios",
                "As the bursts say",
                "Radios",
                "if given, bursts from any other number of radios are refused.",
                checks=["radios is None or radios in range(1, min(16, code.users) + 1)"],
            ),
            _SPS.but(hide="none"),
            optional(
                "threads",
                "One for each core",
                "Threads",
                "they share the work on free-running radios.",
                checks=["threads is None or threads in range(1, 257)"],
            ),
            ANTENNAS.but(help="an input for each. They must share a sample clock."),
            CHIP_RATE.but(help="only turns the packets' time into seconds.", hide=""),
        ],
        flags=["show_id"],
        inputs=[stream("in", "complex", multiplicity="antennas"), message("reset")],
        outputs=[stream("chips", "complex", optional=True), message("pdus"), message("reports")],
    ),
    described(
        "link_display",
        "QT GUI Link Display",
        """Shows what a Burst Receiver hears: each radio's figures and echoes, each user's state,
        and the users' soft bits after cancellation. Two tight bands at +1 and -1 mean a good link.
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

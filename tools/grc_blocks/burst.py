"""The burst link."""

from .form import CODE, Field, block, message, optional, stream, switch

_SPS = Field("sps", "Samples per Chip", "must be the same at both ends.", "int", "4").but(
    checks=["2 <= sps <= 32"]
)
_SEVERAL = "${ 'part' if radios == 1 else 'none' }"

BLOCKS = [
    block(
        "burst_transmitter",
        "Burst Transmitter",
        """Turns PDUs into bursts for a radio's sink. A PDU holds bytes, and its user's number under
        the key "user". Each burst takes one packet from every user that has one; the others send
        filler. The samples never exceed full scale.""",
        [
            CODE,
            Field(
                "radios",
                "Radios",
                "how many radios share the users. They must start within a quarter of a chip.",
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
            switch(
                "fec",
                "FEC",
                "a rate-1/2 convolutional code for each user, which makes a burst twice as long.",
                hide="none",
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
        ],
        category="Over the air",
        inputs=[message("pdus")],
        outputs=[stream("out", "complex")],
    ),
    block(
        "burst_receiver",
        "Burst Receiver",
        """Finds the bursts of one or several Burst Transmitters in a radio's samples, and detects
        all users jointly. It needs no gain control, DC blocker or synchroniser before it, and it
        takes the FEC and the burst length from the bursts themselves.

        "pdus" gives each packet whose CRC is good, with "user" and "sequence" in its dictionary.
        "reports" gives each burst's SNR, each radio's gain, phase, carrier offset and delay, and
        any problem. "chips" gives the equalised chips, for a constellation display. A Function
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
        ],
        category="Over the air",
        flags=["show_id"],
        inputs=[stream("in", "complex"), message("reset")],
        outputs=[stream("chips", "complex", optional=True), message("pdus"), message("reports")],
    ),
]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, set up as the commands do it."""

from .form import Field, block, optional, stream

SPS = Field("sps", "Samples per Chip", "of the stream, as in the block it joins.", "int", "4").but(
    checks=["2 <= sps <= 32"]
)
CHIP_RATE = Field("chip_rate", "Chip Rate", "must be the same at both ends.", "real", "600e3").but(
    hide="none", checks=["chip_rate > 0"]
)
ANTENNAS = Field("antennas", "Antennas", "", "int", "1", checks=["1 <= antennas <= 4"])
_ABOUT = """It picks a rate, antenna and filter that the radio has, resamples to the chip rate times
    Samples per Chip, and logs what the radio really took. It warns of lost samples. If the radio
    fails, it logs the cause and ends the stream."""


def _fields(driver: str, gain: str) -> list[Field]:
    return [
        Field("args", "Device", "SoapySDR's arguments.", "string", f"driver={driver}", hide="none"),
        Field(
            "freq", "Frequency (Hz)", "the centre.", "real", "433.92e6", hide="none", live=True
        ).but(checks=["freq == 0 or freq >= 10e3  # Frequency is in Hz, such as 433.92e6"]),
        CHIP_RATE,
        SPS,
        optional("rate", "One that it has", "Radio's Rate", "in samples a second."),
        optional("gain", gain, "Gain (dB)", "the overall gain.", python="${@}", live=True),
        Field("antenna", "Antenna", "the port's name; empty picks one.", "string", ""),
        optional("bandwidth", "As the rate", "Bandwidth (Hz)", "of the radio's filter."),
        Field("ppm", "Error (ppm)", "how much too fast the oscillator runs.", "real", "0").but(
            checks=["abs(ppm) <= 1000"]
        ),
    ]


BLOCKS = [
    block(
        "radio_source",
        "Radio Source",
        f"Samples from any SoapySDR radio, with its AGC off, for a receiver block. {_ABOUT}",
        [
            *_fields("rtlsdr", "Default"),
            ANTENNAS.but(help="an output for each of the radio's first so many channels."),
        ],
        flags=["throttle"],
        outputs=[stream("out", "complex", multiplicity="antennas")],
    ),
    block(
        "radio_sink",
        "Radio Sink",
        f"""Sends a transmitter's samples through any SoapySDR radio. When its input ends, it
        waits until the driver's queue has gone out. {_ABOUT}""",
        _fields("hackrf", "Lowest"),
        flags=["throttle"],
        inputs=[stream("in", "complex")],
    ),
]

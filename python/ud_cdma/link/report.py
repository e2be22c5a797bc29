# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver tells of each burst, and of all so far."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats.frames import SEQUENCE_NUMBERS, Packet

SOFT_SYMBOLS = 256  # enough for a display
RESPONSE_LAGS = range(-8, 33)  # in chips after the strongest path
RESPONSE_FLOOR_DB = -40
_MAX_INTERVALS = 100


@dataclass(frozen=True)
class RadioReport:
    radio: int
    gain_db: float  # the amplitude of one user's chips, against full scale
    phase: float  # in radians, at the middle of the burst
    carrier_offset: float  # in cycles per chip: a fraction of the chip rate
    delay: float  # in chips after the first radio that was heard; 0 in format 2
    clock_ppm: float  # how much faster the radio's clock runs than the receiver's
    # What the detector has, after the equaliser and with all that is not cancelled as noise. In
    # format 2 it is for each information bit.
    ebn0_db: float
    # The energy of all paths, against what is left on the preamble and header, which are known.
    thermal_ebn0_db: float = 0.0
    delay_spread: float = 0.0  # the RMS, in chips
    # The power at each of RESPONSE_LAGS, in dB against the strongest path.
    response: list[float] = field(default_factory=list)
    phase_noise: float = 0.0  # its linewidth, as a fraction of the chip rate; fading adds to it
    near_db: float | None = None  # the level of the strongest other radio then, over this one's
    # Only of a burst that failed: the share of its noise that is its own echoes from beyond the
    # response, and how far that noise is from white.
    stray_echoes: float = 0.0
    noise_colour_db: float = 0.0
    # Radios in step are steered by these: when the burst's middle arrived, in chips since the
    # stream began, and the radio's own number for it, if that was read.
    time: float = 0.0
    frame: int | None = None
    inverted: bool = False  # whether its spectrum is mirrored, as by swapped I and Q


@dataclass(frozen=True)
class OpenSymbols:
    """What an open frame gives a despreader: y = C diag(gains) x + n."""

    chips: NDArray[np.complex64]  # (symbols, L), or (symbols, antennas, L)
    gains: NDArray[np.complex64]  # with K in place of L; of mean power 1, and 0 for absent users
    noise_var: float  # for each real dimension
    numbers: NDArray[np.uint64]  # (K,): of the first symbol, in each user's own stream
    absent: list[int]  # the users whose radios are silent or out of step


@dataclass(frozen=True)
class Burst:
    """What all the radios in step sent together, or what one that runs free sent."""

    sample: int  # where it starts in the stream
    payload_bytes: int  # the room for each user; in format 2, that of its longest packet
    radios: list[RadioReport]  # those that were heard
    whole: bool  # False if it broke off, which spoils the estimates
    snr_db: float  # of all users together, after the matched filter
    packets: list[Packet]
    good_frames: int  # with a good CRC: packets and filler
    bad_users: list[int]  # whose CRC failed, unless they sent filler
    problems: dict[str, str]  # a message for each cause, such as "radio 1 timing"
    filler_bits: int  # filler is a known sequence, so it measures the BER before FEC
    filler_errors: int
    chips: NDArray[np.complex64]  # (symbols, L), equalised
    # (symbols, K x bits a symbol), as decided: before FEC and the CRC. With FEC, the decoders have
    # helped the detector.
    bits: NDArray[np.uint8]
    version: int = 1  # of its format
    end: int = 0  # the sample after its last
    users: list[int] = field(default_factory=list)  # those whose radios were heard
    # (symbols, users x bits a symbol), near -1 and +1, with the others cancelled. They are only to
    # be shown, so only the first SOFT_SYMBOLS are given.
    soft: NDArray[np.float32] = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    radio_count: int = 1  # among which the users are shared, heard or not
    fec: str = "none"
    modulation: str = "bpsk"
    load: float = 0.0  # bits of payload for each chip of data, of all the radios heard meanwhile
    # Other people's signals that were taken out, by kind, each in dB over the rest.
    interference: dict[str, float] = field(default_factory=dict)
    symbols: OpenSymbols | None = None  # of an open frame that is in step

    @property
    def is_probe(self) -> bool:
        """Whether it is only a preamble and header, from a radio that is not in step yet."""
        return not self.users

    def as_dict(self) -> dict[str, Any]:
        """The report alone, in plain types."""
        return {
            "sample": self.sample,
            "end": self.end,
            "version": self.version,
            "fec": self.fec,
            "modulation": self.modulation,
            "load": self.load,
            "interference": self.interference,
            "whole": self.whole,
            "snr_db": self.snr_db,
            "radios": [asdict(radio) for radio in self.radios],
            "radio_count": self.radio_count,
            "users": self.users,
            "good_users": [packet.user for packet in self.packets],
            "bad_users": self.bad_users,
            "filler_bits": self.filler_bits,
            "filler_errors": self.filler_errors,
            "problems": list(self.problems.values()),
        }


class Tally:
    """Running totals of bursts. The lists have an entry for each user."""

    def __init__(self, users: int) -> None:
        self.bursts = self.filler_bits = self.filler_errors = 0
        self.good, self.bad, self.missing = [0] * users, [0] * users, [0] * users
        self.radios: dict[int, RadioReport] = {}  # as last heard in a whole burst
        self.snr_db: float | None = None  # of the last whole burst
        self.problems: dict[str, str] = {}  # of the last burst
        # For each radio, the samples at which it came and went: the latest such intervals.
        self.presence: dict[int, list[tuple[int, int]]] = {}
        self._last_sequence: dict[int, int] = {}

    def add(self, burst: Burst) -> None:
        if burst.is_probe:
            return
        self.bursts += 1
        self.filler_bits += burst.filler_bits
        self.filler_errors += burst.filler_errors
        self.problems = burst.problems
        if burst.whole or not self.radios:
            self.radios = self.radios | {radio.radio: radio for radio in burst.radios}
            self.snr_db = burst.snr_db
        for radio in burst.radios:
            intervals, came = self.presence.setdefault(radio.radio, []), burst.sample
            if (
                intervals and came - intervals[-1][1] < (burst.end - came) // 100
            ):  # under 1% is no gap
                came = intervals.pop()[0]
            intervals[:] = [*intervals[1 - _MAX_INTERVALS :], (came, burst.end)]
        for user in burst.bad_users:
            self.bad[user] += 1
        for user, sequence, _ in burst.packets:
            self.good[user] += 1
            skipped = (
                sequence - self._last_sequence.get(user, sequence - 1) - 1
            ) % SEQUENCE_NUMBERS
            if skipped < SEQUENCE_NUMBERS // 2:  # or else the transmitter has started anew
                self.missing[user] += skipped
            self._last_sequence[user] = sequence


def describe_radio(radio: RadioReport) -> str:
    return (
        f"radio {radio.radio}: Eb/N0 {radio.ebn0_db:.1f} dB, gain {radio.gain_db:.1f} dB, "
        f"carrier {radio.carrier_offset:+.3%} of the chip rate, "
        f"delay {radio.delay:+.2f} chips, clock {round(radio.clock_ppm):+d} ppm"
    )

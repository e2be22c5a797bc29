# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain trial: random bits go through the channel, and the wrong ones are counted."""

from __future__ import annotations

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native, checks
from ...channels import noise_variance
from ...channels.channel import FRAME
from ...detectors import DETECTORS
from .. import contenders
from ..cases import Case
from ..counts import Counts, Point, count

MAX_BLOCK_SYMBOLS = 10_000

_MOST_ENTRIES = 2**24  # of a trial's gains, or its users' chips in multipath: it is simulated whole
_DOPPLER_PERIODS = 4  # after these, Clarke's powers have a correlation of under 2%

Rows = NDArray[np.float64]
"""Counts laid out along the last axis. Whole numbers are exact up to 2^53."""


class Drawn(NamedTuple):
    bits: NDArray[np.uint8]
    chips: NDArray[Any]  # with noise
    gains: NDArray[Any] | None  # as the receiver is told them


class Trial:
    """The symbols that stand or fall together: one, a block of fading, or some Doppler periods.

    The constructor refuses a case that makes no sense, and is quick.
    """

    options: ClassVar[tuple[str, ...]] = ()  # of `Case`; the first asks for this kind
    point_type: ClassVar[type[Point]] = Point
    counts_faults: ClassVar[bool] = True  # whether `progress` adds up over pieces
    has_frames: ClassVar[bool] = False

    def __init__(self, case: Case, frame_symbols: int = 1) -> None:
        """A trial holds whole frames of `frame_symbols` symbols."""
        self.case = case
        code, channel = case.code, case.channel
        self.frame_symbols = fade = frame_symbols
        if channel.block_symbols != FRAME:
            most = max(MAX_BLOCK_SYMBOLS, frame_symbols)
            fade = checks.integer("block_symbols", channel.block_symbols, 1, most)
        elif not self.has_frames:
            raise ValueError(
                f"block_symbols={FRAME!r}: only fec (--fec) or activity (--activity) makes frames: "
                "give one of them, or a number of symbols"
            )
        if channel.doppler:
            fade *= math.ceil(min(_DOPPLER_PERIODS / channel.doppler / fade, _MOST_ENTRIES + 1))
        self.symbols = -(-fade // frame_symbols) * frame_symbols
        if self.symbols > (most := _MOST_ENTRIES // channel.entries(code)):
            raise ValueError(
                f"block_symbols={channel.block_symbols}, doppler={channel.doppler:g}: a trial has "
                f"{self.symbols:,} symbols or more, and with {case.label} at most {most:,} fit"
            )
        self.symbol_bits = code.users * code.points(case.modulation).bits
        self.bits = self.symbols * self.symbol_bits  # those that count towards `max_bits`

    # What a kind of trial changes.

    def noise_variance(self, ebn0_db: float) -> float:
        return noise_variance(self.case.code, ebn0_db, modulation=self.case.modulation)

    def prepare(self, detector: str, functions: contenders.Functions, noise_var: float) -> Any:
        """What `count` gets as `decide`. Refuses a detector that does not suit the case."""
        channel = self.case.channel
        quantises = detector in DETECTORS and DETECTORS[detector].needs_lattice
        if quantises and not channel.has_common_gain:
            raise ValueError(
                f"detector={detector!r} quantises the chips, which needs one gain common to "
                f"all users, and channel={channel.name!r} gives each its own here: use "
                "fda-plus or ml, or the rayleigh channel with a common gain (--common-gain)"
            )
        return contenders.prepare(detector, functions, self.case, noise_var)

    def rehearse(self, decide: Any) -> None:
        """Runs `decide` on as little as shows that it works."""
        case, bits = self.case, np.zeros((1, self.symbol_bits), np.uint8)
        decide(*case.channel.transmit(case.code, bits, 0, modulation=case.modulation))

    def draw(self, source: np.random.SFC64, trials: int, noise_var: float) -> Any:
        """What `count` gets as `drawn`, from no other randomness than `source`."""
        seeds = source.random_raw(2).tolist()
        bits = random_bits(source, trials * self.symbols, self.symbol_bits)
        return Drawn(bits, *self.send(bits, seeds, noise_var))

    def count(self, drawn: Any, decide: Any) -> Counts:
        decided = decide(drawn.chips, drawn.gains)
        return self.compare(drawn.bits, decided)

    def progress(self, counts: Counts, errors: int) -> Any:
        """The share of the stop rule on errors that is met. The counts may be arrays."""
        return counts["faulty_trials"] / errors

    def derived(self, counts: Counts) -> dict[str, Any]:
        """The fields of a point that follow from its counts."""
        return {"bits": counts["trials"] * self.bits, "symbols": counts["trials"] * self.symbols}

    # What the kinds share.

    def receiver_noise(self, noise_var: float) -> float:
        """What a receiver is told: the thermal noise, and the signal that its gains leave over."""
        case = self.case
        activity = 1 if case.activity is None else case.activity
        return noise_var + case.channel.interference(
            case.code, modulation=case.modulation, activity=activity
        )

    def contender(self, detector: str, functions: contenders.Functions, ebn0_db: float) -> Any:
        return self.prepare(detector, functions, self.receiver_noise(self.noise_variance(ebn0_db)))

    def send(
        self, bits: NDArray[np.uint8], seeds: list[int], noise_var: float, **options: Any
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """The chips received and the gains. `seeds` are the noise's and the channel's."""
        case = self.case
        options |= {"modulation": case.modulation, "frame_symbols": self.frame_symbols}
        chips, gains = case.channel.transmit(case.code, bits, seeds[1], **options)
        _native.gaussian_noise(seeds[0]).add_to(chips.view(np.float32), math.sqrt(noise_var))
        return chips, gains

    def compare(self, sent: NDArray[np.uint8], decided: Any) -> Counts:
        counts = count(sent, decided.bits, len(sent) // self.symbols, self.case.code.users)
        return {**counts, "unresolved": np.count_nonzero(decided.unresolved) + decided.invalid}

    def most(self, max_bits: int) -> int:
        """How many trials it takes to send `max_bits`."""
        return -(-max_bits // self.bits)

    def no_counts(self) -> Rows:
        kind = self.point_type
        return np.zeros(len(kind.TOTALS) + len(kind.PER_USER) * self.case.code.users)

    def pack(self, counts: Counts) -> Rows:
        kind = self.point_type
        totals = [counts[name] for name in kind.TOTALS]
        return np.concatenate([totals, *(counts[name] for name in kind.PER_USER)], dtype=float)

    def totals(self, rows: Rows) -> Counts:
        return dict(zip(self.point_type.TOTALS, rows.T, strict=False))

    def unpack(self, row: Rows) -> Counts:
        """As Python's numbers, whole where they can be."""
        kind = self.point_type
        values = iter(int(value) if value.is_integer() else value for value in row.tolist())
        counts: Counts = {name: next(values) for name in kind.TOTALS}
        users = range(self.case.code.users)
        return counts | {name: tuple(next(values) for _ in users) for name in kind.PER_USER}


def random_bits(source: np.random.SFC64, rows: int, columns: int) -> NDArray[np.uint8]:
    packed = source.random_raw(-(-rows * columns // 64)).astype("<u8", copy=False).view(np.uint8)
    return np.unpackbits(packed, count=rows * columns).reshape(rows, columns)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The ratios of times that the benchmark reports, each with its aim."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..timing import Timing
from . import dense, estimation, flowgraphs, itpp, long_runs, loop, receiver, stagger
from .peers import AT_BASELINE
from .sionna_search import CHOSEN

# For the standard code of so many chips: where ML has a BER of 1e-3, measured by `ud-cdma ber`.
EBN0_AT_1E_3 = {4: 7.6, 8: 9.85, 16: 12.5, 32: 15.3, 64: 18.2, 128: 21.2, 256: 24.2}
FADING_EBN0_DB = 24  # the same in flat Rayleigh fading, on 8x13 and 16x33 alike
# A code, its Eb/N0, and the most that it may cost over 16x33. The last three are at a BER of 1e-3.
FAMILIES = [
    ("plus-16x33", 12.5, 1.5),
    ("plus-32x81", 13, 100),
    ("plus-16x33", 10.7, 4),
    ("chang-weldon-16x48", 16, 20),
    ("antipodal-24x53", 14.1, 20),
]


# Over the baseline. The same code, timed against itself, came out between 0.98 and 1.03.
_NO_SLOWER, _MUCH_QUICKER, _MOST_ERRORS = 1.05, 0.25, 1.05
_MADE_QUICKER = [
    (dense.TWO_ANTENNAS.work, dense.MMSE_PIC),
    (dense.FRAMES, dense.ROUND),
    (loop.LDPC_WORDS, loop.LDPC),
]


class Rows(NamedTuple):
    """Picks timings, by regular expressions."""

    work: str
    method: str = "fda-plus"

    def slowest(self, timings: Iterable[Timing]) -> Timing | None:
        found = (t for t in timings if re.fullmatch(self.work, t.work))
        found = (t for t in found if re.fullmatch(self.method, t.method))
        return max(found, key=lambda timing: timing.nanoseconds, default=None)


def exactly(work: str, method: str = "fda-plus") -> Rows:
    return Rows(re.escape(work), re.escape(method))


class Ratio(NamedTuple):
    """The time of `slower` over that of `faster`, and the range that it should be in."""

    claim: str
    slower: Rows
    faster: Rows
    at_least: float | None = None
    at_most: float | None = None
    errors_at_most: float | None = None  # for the ratio of their BERs

    def of(self, timings: list[Timing]) -> float | None:
        slower, faster = self.slower.slowest(timings), self.faster.slowest(timings)
        if not (slower and faster and faster.nanoseconds):
            return None
        return slower.nanoseconds / faster.nanoseconds

    def errors(self, timings: list[Timing]) -> tuple[float, float] | None:
        """The two BERs, if they have an aim."""
        slower, faster = self.slower.slowest(timings), self.faster.slowest(timings)
        if not (self.errors_at_most and slower and faster):
            return None
        return slower.ber or 0, faster.ber or 0

    def is_met(self, timings: list[Timing]) -> bool:
        value, (ours, theirs) = self.of(timings), self.errors(timings) or (0, 0)
        in_range = value is not None and (self.at_least or 0) <= value <= (self.at_most or value)
        return in_range and ours <= theirs * (self.errors_at_most or 1)


def of_run(timings: list[Timing]) -> list[Ratio]:
    """Those whose rows were timed."""
    every = [*_SIONNA, *STANDARD, *_ITPP, _SWEEP, *_over_baseline(timings)]
    return [ratio for ratio in every if ratio.of(timings) is not None]


def _over_baseline(timings: list[Timing]) -> Iterator[Ratio]:
    for work, old in (each[:2] for each in timings if each.method.endswith(AT_BASELINE)):
        method = old.removesuffix(AT_BASELINE)
        in_fading = "Rayleigh" in work or "a gain for each chip" in work
        aim = (
            _MUCH_QUICKER if (work, method) in _MADE_QUICKER else None if in_fading else _NO_SLOWER
        )
        rows = _within(work, method, old)
        yield Ratio(f"{work}: {method} over the baseline", *rows, None, aim, _MOST_ERRORS)


def at_1e_3(chips: int, method: str = "fda-plus") -> Rows:
    return Rows(f"{chips}x[0-9]+, {EBN0_AT_1E_3[chips]} dB", re.escape(method))


def _at_most(aim: float, claim: str, slower: Rows, faster: Rows) -> Ratio:
    return Ratio(claim, slower, faster, at_most=aim)


def _within(work: str, slower: str, faster: str) -> tuple[Rows, Rows]:
    return exactly(work, slower), exactly(work, faster)


_OURS, _COPY, _NUMPY = at_1e_3(16), at_1e_3(16, "copy"), at_1e_3(8, "NumPy exhaustive")
_FADED, _STOCK = f"16x33, Rayleigh, {FADING_EBN0_DB} dB", "stock Noise Source"

_SIONNA = [
    Ratio(
        f"{case.work}: Sionna's {f'K = {case.k}' if case.k else 'quickest of like BER'} over ours",
        Rows(case.work, f"{CHOSEN}.*"),
        Rows(case.work),
        case.aim,
    )
    for case in dense.CASES
]
STANDARD = [
    Ratio("8x13: NumPy exhaustive over fda-plus", _NUMPY, at_1e_3(8), 300),
    Ratio(
        "8x13: NumPy exhaustive over fda-plus in Python",
        _NUMPY,
        at_1e_3(8, "fda-plus in Python"),
        5,
    ),
    *(
        _at_most(aim, f"{n} chips: fda-plus over copying its input", at_1e_3(n), at_1e_3(n, "copy"))
        for n, aim in {16: 3, 64: 8, 128: 20, 256: 100}.items()
    ),
    *(
        _at_most(aim, f"fda-plus: {name} at {db} dB over 16x33", Rows(f"{name}, {db} dB"), _OURS)
        for name, db, aim in FAMILIES
    ),
    _at_most(2, "16x33: ml over fda-plus", at_1e_3(16, "ml"), _OURS),
    _at_most(
        800, "16x33: fda-plus on its worst input over copying it", Rows("16x33, [^,]*"), _COPY
    ),
    *(
        Ratio(f"{work}: fda-plus over that at 12 dB", Rows(work), Rows(dense.OVERLOADED.work))
        for work in dense.BAD_WORK
    ),
    _at_most(2.6, "16x33: QPSK over BPSK, for twice the bits", Rows("16x33, qpsk, [^,]*"), _OURS),
    _at_most(500, "16x33: soft fast over copying its input", at_1e_3(16, "soft fast"), _COPY),
    _at_most(
        200, "16x33 in Rayleigh fading: fda-plus over copying real chips", Rows(_FADED), _COPY
    ),
    Ratio(
        "16x33 in Rayleigh fading: one thread over two",
        *_within(_FADED, "threads=1", "threads=2"),
        1.7,
    ),
    _at_most(6, "fda-plus: 32x81 over 16x33", at_1e_3(32), _OURS),
    _at_most(30, "fda-plus: 64x193 over 16x33", at_1e_3(64), _OURS),
    Ratio(f"{_STOCK} over AWGN Channel", *_within(flowgraphs.NOISE, _STOCK, "AWGN Channel"), 5),
    Ratio(
        f"{_STOCK} over a whole 16x33 uplink",
        *_within(flowgraphs.UPLINK, _STOCK, "16x33 uplink"),
        2,
    ),
    _at_most(
        12,
        f"{loop.FRAMES}: the loop over a {receiver.FILTER} on each chip's 4 samples",
        *_within(loop.FRAMES, loop.LOOP, receiver.FILTER),
    ),
    _at_most(
        1.5,
        "the loop, for each chip: frames 10 times as long over those of 1,024 bits",
        *_within(loop.FRAMES, loop.LONG_LOOP, loop.LOOP),
    ),
    _at_most(
        3,
        f"{estimation.FRAMES}: three paths found over flat gains told",
        *_within(estimation.FRAMES, estimation.FOUND, estimation.TOLD),
    ),
    _at_most(
        1.5,
        "the receiver, for each bit: frames 10 times as long over those of 256 bits",
        *_within(estimation.FRAMES, estimation.LONG, estimation.FOUND),
    ),
    _at_most(
        45,
        f"{stagger.WORK}: the {stagger.WINDOW} over {stagger.ONE_PASS}",
        *_within(stagger.WORK, stagger.WINDOW, stagger.ONE_PASS),
    ),
    *(
        _at_most(
            link.aim,
            f"{link.work}: {link.method} over a {receiver.FILTER}",
            *_within(link.work, link.method, receiver.FILTER),
        )
        for link in receiver.LINKS
    ),
]
_ITPP = [
    Ratio("16x33: IT++ sphere over fda-plus", at_1e_3(16, itpp.SPHERE), _OURS, 50_000),
    *(
        Ratio(
            f"{code} in Rayleigh fading: IT++ sphere over fda-plus",
            *_within(f"{code}, Rayleigh, {FADING_EBN0_DB} dB", itpp.SPHERE, "fda-plus"),
            aim,
        )
        for code, aim in (("8x13", 80), ("16x33", 50))
    ),
    Ratio(
        "8x13: IT++ full max-log over soft fast",
        at_1e_3(8, itpp.MAX_LOG),
        at_1e_3(8, "soft fast"),
        5000,
    ),
    *(Ratio(f"{siso} over BCJR", *_within(loop.WORDS, siso, loop.BCJR), 10) for siso in itpp.SISO),
]
_SWEEP = Ratio(
    "NumPy drawing the noise over the whole sweep",
    *_within(long_runs.SWEEP, "NumPy noise", "ud-cdma ber"),
    2,
)

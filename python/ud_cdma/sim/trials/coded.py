# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial of whole coded frames, which go through the iterative loop."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import coding
from ...channels import noise_variance
from ...coding.framing import places
from .. import contenders
from ..cases import Case
from ..counts import Counts, Interval, Point, count, or_none
from .plain import Drawn, Trial, random_bits

_LIMIT_GAINS = 2**13  # in the sample of fading behind `limit_db`


@dataclass(frozen=True, kw_only=True)
class CodedPoint(Point):
    """Its bits are information bits. A frame is one user's word, and a trial has all users'."""

    TOTALS = (*Point.TOTALS, "frame_errors", "frame_squares", "unchecked", "rounds_used")

    frames: int
    frame_errors: int
    frame_squares: int
    unchecked: int  # frames that the decoder did not vouch for, right or wrong
    rounds_used: int  # in all

    @property
    def _frames(self) -> Point:
        return self.part(self.frames, self.trials, self.frame_errors, self.frame_squares)

    @property
    def fer(self) -> float:
        return self._frames.ber

    @property
    def fer_interval(self) -> Interval:
        return self._frames.interval

    @property
    def fer_low(self) -> float:
        return self.fer_interval[0]

    @property
    def fer_high(self) -> float:
        return self.fer_interval[1]

    @property
    def mean_rounds(self) -> float:
        return self.rounds_used * len(self.user_errors) / max(self.frames, 1)

    def columns(self) -> dict[str, str]:
        cells = super().columns()
        del cells["unresolved"]
        return cells | {
            "frames": f"{self.frames:,}",
            "FER (95% interval)": self._frames.text,
            "unchecked": f"{self.unchecked:,}",
            "mean rounds": f"{self.mean_rounds:.1f}",
        }

    def record(self) -> dict[str, Any]:
        names = "frames", "fer", "fer_low", "fer_high", "mean_rounds"
        return super().record() | {name: or_none(getattr(self, name)) for name in names}


class CodedTrial(Trial):
    options = ("fec", "frame_bits", "rounds")
    point_type = CodedPoint
    has_frames = True

    def __init__(self, case: Case) -> None:
        assert case.fec
        self.codec = case.fec.codec(case.frame_bits)
        frame_symbols = len(places(case.code, self.codec, case.modulation))
        super().__init__(case, frame_symbols)
        self._frames = self.symbols // frame_symbols  # of each user
        self.bits = self._frames * case.code.users * self.codec.info_bits

    @cached_property
    def limit_db(self) -> float:
        """As `coding.limit_db`, for a receiver that knows the gains."""
        case = self.case
        channel = replace(case.channel, block_symbols=1, doppler=0.0, estimate_error=0.0)
        bits = np.zeros((-(-_LIMIT_GAINS // case.code.users), self.symbol_bits), np.uint8)
        _, gains = channel.transmit(case.code, bits, 0, modulation=case.modulation)
        if gains is not None and case.channel.name == "awgn":
            gains = gains[:1]
        return coding.limit_db(case.code, self.codec.rate, modulation=case.modulation, gains=gains)

    def noise_variance(self, ebn0_db: float) -> float:
        case = self.case
        return noise_variance(case.code, ebn0_db, modulation=case.modulation, rate=self.codec.rate)

    def prepare(self, detector: str, functions: contenders.Functions, noise_var: float) -> Any:
        case = self.case
        if detector not in coding.DETECTORS:
            raise ValueError(
                f"detector={detector!r} gives hard decisions, and the loop of fec={case.fec!r} "
                f"needs soft ones: use {', '.join(coding.DETECTORS)}"
            )
        loop = coding.FrameDecoder(
            case.code, self.codec, modulation=case.modulation, detector=detector
        )
        return partial(loop.decode, noise_var=noise_var, rounds=case.rounds)

    def rehearse(self, decide: Any) -> None:
        case, bits = self.case, np.zeros((self.frame_symbols, self.symbol_bits), np.uint8)
        chips, gains = case.channel.transmit(case.code, bits, 0, modulation=case.modulation)
        decide(chips, gains=gains, rounds=1)

    def draw(self, source: np.random.SFC64, trials: int, noise_var: float) -> Drawn:
        case, seeds = self.case, source.random_raw(2).tolist()
        info = random_bits(source, trials * self._frames, self.bits // self._frames)
        info = info.reshape(len(info), case.code.users, -1)
        bits = coding.coded_bits(case.code, self.codec, info, modulation=case.modulation)
        return Drawn(info, *self.send(bits, seeds, noise_var))

    def count(self, drawn: Drawn, decide: Any) -> Counts:
        got: coding.Frames = decide(drawn.chips, gains=drawn.gains)
        trials, users = len(got.bits) // self._frames, self.case.code.users
        sent, decided = (bits.swapaxes(1, 2).reshape(-1, users) for bits in (drawn.bits, got.bits))
        wrong = (drawn.bits != got.bits).any(axis=2).reshape(trials, -1).sum(axis=1)
        return count(sent, decided, trials, users) | {
            "unresolved": 0,
            "frame_errors": wrong.sum(),
            "frame_squares": wrong @ wrong,
            "unchecked": np.count_nonzero(~got.checked),
            "rounds_used": got.rounds.sum(),
        }

    def derived(self, counts: Counts) -> dict[str, Any]:
        frames = counts["trials"] * self._frames * self.case.code.users
        return super().derived(counts) | {"frames": frames}

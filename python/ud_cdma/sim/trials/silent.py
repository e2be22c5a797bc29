# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial in which each user sends or is silent for a frame, and the receiver has to find out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...detectors import DETECTORS, Decisions
from ...detectors.activity import active_in_frames, require_separable
from .. import contenders
from ..cases import Case
from ..counts import Counts, Point, count, or_none
from .plain import Trial, random_bits

_RATES = {"miss": "misses", "false_alarm": "false alarms", "known": "BER with known activity"}


@dataclass(frozen=True, kw_only=True)
class ActivityPoint(Point):
    """Only active users' bits count, a missed user's too. A frame here is one user's."""

    TOTALS = (
        *Point.TOTALS,
        *(f"{rate}_{each}" for rate in _RATES for each in ("errors", "squares")),
    )
    PER_USER = (*Point.PER_USER, "user_frames")

    miss_errors: int  # frames of active users that were taken for silent
    miss_squares: int
    false_alarm_errors: int  # frames of silent users that were taken for active
    false_alarm_squares: int
    known_errors: int  # bit errors on the same chips, if the receiver is told who is active
    known_squares: int
    user_frames: tuple[int, ...]  # in which each user was active
    silent_frames: int

    @property
    def active_frames(self) -> int:
        return sum(self.user_frames)

    def rate(self, name: str) -> Point:
        """That of "miss", "false_alarm" or "known", as the `ber` and `interval` of a point."""
        cases = {"miss": self.active_frames, "false_alarm": self.silent_frames, "known": self.bits}
        errors, squares = (getattr(self, f"{name}_{each}") for each in ("errors", "squares"))
        return self.part(cases[name], self.trials, errors, squares)

    def user(self, user: int) -> Point:
        frames = self.user_frames[user]
        bits, trials = frames * self.bits // max(self.active_frames, 1), min(frames, self.trials)
        return self.part(bits, trials, self.user_errors[user], self.user_squares[user])

    def columns(self) -> dict[str, str]:
        rates = {f"{heading} (95%)": self.rate(name) for name, heading in _RATES.items()}
        return super().columns() | {key: rate.text for key, rate in rates.items() if rate.bits}

    def record(self) -> dict[str, Any]:
        record: Counts = {"active_frames": self.active_frames, "silent_frames": self.silent_frames}
        for name in _RATES:
            rate, key = self.rate(name), "known_ber" if name == "known" else f"{name}_rate"
            values = or_none(rate.ber), *rate.interval
            record |= dict(zip((key, f"{key}_low", f"{key}_high"), values, strict=True))
        return super().record() | record


class _Drawn(NamedTuple):
    bits: NDArray[np.uint8]
    chips: NDArray[Any]
    gains: NDArray[Any] | None
    active: NDArray[np.bool_]  # (frames, K)
    found: NDArray[np.bool_]


class ActivityTrial(Trial):
    options = ("activity", "frame_symbols")
    point_type = ActivityPoint
    has_frames = True

    def __init__(self, case: Case) -> None:
        super().__init__(case, case.frame_symbols)
        if case.channel.name == "multipath" or case.channel.gain_per_chip:
            raise ValueError(
                "activity: applies to flat channels, not to multipath or gain_per_chip"
            )
        require_separable(case.code)

    def prepare(self, detector: str, functions: contenders.Functions, noise_var: float) -> Any:
        if detector in DETECTORS and DETECTORS[detector].needs_lattice:
            raise ValueError(
                f"detector={detector!r} needs every user to send, and activity="
                f"{self.case.activity:g} silences some: use fda-plus or ml"
            )
        return super().prepare(detector, functions, noise_var)

    def draw(self, source: np.random.SFC64, trials: int, noise_var: float) -> _Drawn:
        case, symbols, length = self.case, trials * self.symbols, self.case.frame_symbols
        assert case.activity is not None
        seeds = source.random_raw(2).tolist()
        bits = random_bits(source, symbols, self.symbol_bits)
        active = source.random_raw((symbols // length, case.code.users)) / 2**64 <= case.activity
        chips, gains = self.send(bits, seeds, noise_var, active=active.repeat(length, axis=0))
        told = self.receiver_noise(noise_var)
        found, _ = active_in_frames(
            case.code, chips, length, noise_var, gains, case.modulation, total_noise_var=told
        )
        return _Drawn(bits, chips, gains, active, found)

    def count(self, drawn: _Drawn, decide: contenders.Decide) -> Counts:
        bits, _, _, active, found = drawn
        trials, users = len(bits) // self.symbols, self.case.code.users
        counted = active.repeat(self.case.frame_symbols, 0).repeat(self.symbol_bits // users, 1)
        decided = self._decide(drawn, decide, found, np.ones(len(found), bool))
        counts = self.compare(bits, decided._replace(bits=np.where(counted, decided.bits, bits)))

        wrong = (found != active).any(axis=1)
        told = self._decide(drawn, decide, active, wrong).bits
        told = np.where(wrong.repeat(self.case.frame_symbols)[:, None], told, decided.bits)
        known = count(bits, np.where(counted, told, bits), trials, users)
        counts |= {"known_errors": known["errors"], "known_squares": known["squares"]}
        for name, events in (("miss", active & ~found), ("false_alarm", found & ~active)):
            in_trial = events.reshape(trials, -1).sum(axis=1)
            counts |= {f"{name}_errors": in_trial.sum(), f"{name}_squares": in_trial @ in_trial}
        return counts | {"user_frames": active.sum(axis=0)}

    def _decide(
        self, drawn: _Drawn, decide: Any, heard: NDArray[np.bool_], frames: NDArray[np.bool_]
    ) -> Decisions:
        """In these frames, with gains of 0 for the users not heard. Their bits are 0."""
        length, users = self.case.frame_symbols, self.case.code.users
        chosen = (frames & heard.any(axis=1)).repeat(length)
        bits, unresolved = np.zeros_like(drawn.bits), np.zeros(len(chosen), bool)
        if not chosen.any():
            return Decisions(bits, unresolved)
        mask = heard.repeat(length, axis=0)[chosen]
        gains = np.float32(1) if drawn.gains is None else drawn.gains[chosen]
        decided = decide(drawn.chips[chosen], gains * (mask[:, None] if gains.ndim > 2 else mask))
        bits[chosen] = decided.bits * mask.repeat(self.symbol_bits // users, axis=1)
        unresolved[chosen] = decided.unresolved
        return Decisions(bits, unresolved, decided.invalid)

    def derived(self, counts: Counts) -> dict[str, Any]:
        users, length = self.case.code.users, self.case.frame_symbols
        symbols, active = counts["trials"] * self.symbols, sum(counts["user_frames"])
        return {
            "bits": active * length * self.symbol_bits // users,
            "symbols": symbols,
            "silent_frames": symbols // length * users - active,
        }

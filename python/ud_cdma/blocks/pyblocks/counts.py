# SPDX-License-Identifier: GPL-3.0-or-later
"""What the BER sink has counted of one detector."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..._native import ber_interval, ber_text

Interval = tuple[float, float]


class Counts:
    """Errors. Arrays have an entry for each user, then one for all together."""

    def __init__(self, users: int, user_bits: int, symbols_per_trial: int) -> None:
        self.symbols = self.symbol_errors = 0
        self.errors, self._squares, self._in_trial = np.zeros((3, users + 1), np.int64)
        self._bits_per_symbol = [user_bits] * users + [user_bits * users]
        self._trial_symbols = symbols_per_trial

    def add(self, wrong: NDArray[Any]) -> None:
        counts = np.column_stack([wrong, wrong.sum(axis=1)])
        ends = np.arange(-self.symbols % self._trial_symbols, len(wrong) + 1, self._trial_symbols)
        running = np.cumsum(np.vstack([self._in_trial, counts]), axis=0)
        by_trial = np.diff(running[np.r_[ends, len(wrong)]], axis=0, prepend=0)
        self._squares += (by_trial**2).sum(axis=0) - self._in_trial**2
        self._in_trial = by_trial[-1]
        self.errors += counts.sum(axis=0)
        self.symbol_errors += int(wrong.any(axis=1).sum())
        self.symbols += len(wrong)

    def bits(self, user: int = -1) -> int:
        return self.symbols * self._bits_per_symbol[user]

    def ber(self, user: int = -1) -> float:
        return int(self.errors[user]) / max(self.bits(user), 1)

    def interval(self, user: int = -1) -> Interval:
        trials = -(-self.symbols // self._trial_symbols)
        return ber_interval(self.bits(user), trials, self.errors[user], self._squares[user])

    def text(self, user: int = -1) -> str:
        return ber_text(self.bits(user), self.errors[user], self.interval(user))


class CountedStream:
    """Its bits, and if it has frames, the users' words."""

    def __init__(self, users: int, user_bits: int, frame_bits: int, symbols_per_trial: int) -> None:
        step = frame_bits or 1
        steps_per_trial = -(-symbols_per_trial // step)
        self.bits = Counts(users, user_bits, steps_per_trial * step)
        self.frames = Counts(users, 1, steps_per_trial)
        self.unresolved, self.warned = 0, False
        self._users, self._frame_bits = users, frame_bits
        self._before_frame = np.zeros(users, np.int64)  # the errors of each user

    def add(self, wrong: NDArray[Any]) -> None:
        """(symbols, K): the wrong bits of each user."""
        if self._frame_bits:
            first_end = self._frame_bits - self.bits.symbols % self._frame_bits
            running = self.bits.errors[:-1] + np.cumsum(wrong, axis=0)
            ends = np.vstack([self._before_frame, running[first_end - 1 :: self._frame_bits]])
            self.frames.add(ends[1:] != ends[:-1])
            self._before_frame = ends[-1]
        self.bits.add(wrong)

    def summary(self) -> str:
        frames = f", FER {self.frames.text()}" if self.frames.symbols else ""
        unresolved = f", {self.unresolved} symbols unresolved" if self.unresolved else ""
        return self.bits.text() + frames + unresolved

    def message(self, index: int, label: str) -> Any:
        fields: dict[str, Any] = {"detector": index, "label": label}
        for name, counts in ("ber", self.bits), ("fer", self.frames):
            fields[name] = counts.ber()
            fields[f"{name}_low"], fields[f"{name}_high"] = counts.interval()
        message = pmt.to_pmt(fields)
        for key, value in {
            "bits": pmt.from_uint64(self.bits.bits()),
            "errors": pmt.from_uint64(int(self.bits.errors[-1])),
            "frames": pmt.from_uint64(self.frames.bits()),
            "frame_errors": pmt.from_uint64(int(self.frames.errors[-1])),
            "unresolved": pmt.from_uint64(self.unresolved),
            "user_ber": pmt.init_f64vector(self._users, [*map(self.bits.ber, range(self._users))]),
        }.items():
            message = pmt.dict_add(message, pmt.intern(key), value)
        return message

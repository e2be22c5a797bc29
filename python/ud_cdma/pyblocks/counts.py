# SPDX-License-Identifier: GPL-3.0-or-later
"""What the BER sink has counted of one detector."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .._native import ber_text, stream_interval

Interval = tuple[float, float]

_MOST_BATCHES = 128  # 64 to 128 batches give a variance to within sqrt(2 / 63) = 18%
_FEW_FADES = 20  # with fewer, the summary says why its interval is wide
_DEEP_FADE_BER = 0.25  # midway between no error and guessing


class Fade(NamedTuple):
    """What a channel's tag says of its fades."""

    symbols: float = 1
    common_gain: bool = False


class Counts:
    """Errors, and when they came. Arrays have an entry for each user, then one for all together."""

    def __init__(
        self, users: int, user_bits: int, symbols_per_trial: int, deep_fade_rate: float
    ) -> None:
        """In a deep fade, the share `deep_fade_rate` of a user's bits is wrong."""
        self.symbols = self.symbol_errors = 0
        self.errors, self._squares, self._in_trial = np.zeros((3, users + 1), np.int64)
        self._bits_per_symbol = [user_bits] * users + [user_bits * users]
        self._trial_symbols = self._batch_symbols = symbols_per_trial
        self._ends = np.zeros((0, users + 1), np.int64)  # the errors up to each batch's end
        self.fade, self._deep_fade_rate = Fade(), deep_fade_rate

    def add(self, wrong: NDArray[Any]) -> None:
        counts = np.column_stack([wrong, wrong.sum(axis=1)])
        ends = np.arange(-self.symbols % self._trial_symbols, len(wrong) + 1, self._trial_symbols)
        running = np.cumsum(np.vstack([self._in_trial, counts]), axis=0)
        by_trial = np.diff(running[np.r_[ends, len(wrong)]], axis=0, prepend=0)
        self._squares += (by_trial**2).sum(axis=0) - self._in_trial**2
        self._end_batches(running)
        self._in_trial = by_trial[-1]
        self.errors += counts.sum(axis=0)
        self.symbol_errors += int(wrong.any(axis=1).sum())
        self.symbols += len(wrong)

    def _end_batches(self, running: NDArray[Any]) -> None:
        """`running` has the errors ahead of each new symbol and after the last, plus a constant."""
        while self.symbols + len(running) - 1 > _MOST_BATCHES * self._batch_symbols:
            self._ends, self._batch_symbols = self._ends[1::2], 2 * self._batch_symbols
        first = (len(self._ends) + 1) * self._batch_symbols - self.symbols
        ends = running[first : -1 : self._batch_symbols] - running[0] + self.errors
        self._ends = np.vstack([self._ends, ends])

    def bits(self, user: int = -1) -> int:
        return self.symbols * self._bits_per_symbol[user]

    def ber(self, user: int = -1) -> float:
        return int(self.errors[user]) / self.bits(user) if self.symbols else math.nan

    def interval(self, user: int = -1) -> Interval:
        if not self.symbols:
            return 0.0, 1.0
        fades = self.symbols / self.fade.symbols if self.fade.symbols > 1 else 0
        faded_bits = self.fade.symbols * self._bits_per_symbol[user if self.fade.common_gain else 0]
        return stream_interval(
            self.bits(user),
            -(-self.symbols // self._trial_symbols),
            self._squares[user],
            np.diff(self._ends[:, user], prepend=0, append=self.errors[user]).tolist(),
            self._batch_symbols / self.symbols,
            fades,
            self._deep_fade_rate * faded_bits if fades else 0,
        )

    def text(self, user: int = -1) -> str:
        return ber_text(self.bits(user), self.errors[user], self.interval(user))


class CountedStream:
    """One detector's bit errors and, if the stream has frames, its frame errors."""

    def __init__(self, users: int, user_bits: int, frame_bits: int, symbols_per_trial: int) -> None:
        step = frame_bits or 1
        steps_per_trial = -(-symbols_per_trial // step)
        self.bits = Counts(users, user_bits, steps_per_trial * step, _DEEP_FADE_BER)
        self.frames = Counts(users, 1, steps_per_trial, 1)
        self.unresolved, self.warned = 0, False
        self.lead_in_bits = self.lead_in_errors = 0  # ahead of the first 1 that was sent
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

    def note_lead_in(self, sent: NDArray[Any], decided: NDArray[Any]) -> None:
        """Counts the zeros that a delay puts ahead of the sent bits. Call it before `add`."""
        if self.lead_in_bits == self.bits.bits():
            zeros = int(sent.argmax()) if sent.any() else len(sent)
            self.lead_in_bits += zeros
            self.lead_in_errors += int(decided[:zeros].sum())

    def set_fade(self, fade: Fade) -> None:
        self.bits.fade = fade
        self.frames.fade = fade._replace(symbols=fade.symbols / (self._frame_bits or 1))

    def summary(self) -> str:
        frames = f", FER {self.frames.text()}" if self.frames.symbols else ""
        plural = "s" * (self.unresolved > 1)
        unresolved = f", {self.unresolved} symbol{plural} unresolved" if self.unresolved else ""
        fades = (
            math.ceil(self.bits.symbols / length) if (length := self.bits.fade.symbols) > 1 else 0
        )
        few = f", in only {fades} fade{'s' * (fades > 1)}" if 0 < fades < _FEW_FADES else ""
        return self.bits.text() + frames + unresolved + few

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

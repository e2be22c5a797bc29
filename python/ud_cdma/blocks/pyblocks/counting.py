"""The BER sink."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import checks
from ..._native import ber_interval, ber_text
from ...codes import Code, check_code
from ...model import checked, checked_or_none
from ..python_block import WORK_DONE, PythonBlock
from .despreading import UNRESOLVED

_BITS_BEFORE_WARNING = 2000
_FIRST_MESSAGES, _MESSAGES_PER_SECOND = 100, 10
_PORT = pmt.intern("ber")

Interval = tuple[float, float]


class SinkOptions(NamedTuple):
    detectors: int
    max_errors: int  # 0 for no limit
    max_bits: int
    labels: list[str]
    symbols_per_trial: int
    print_report: bool


def check_sink_options(
    detectors: int,
    max_errors: int | None,
    max_bits: int | None,
    labels: Sequence[str] | None,
    symbols_per_trial: int,
    print_report: bool,
) -> SinkOptions:
    detectors = checked("detectors", detectors)
    names = [f"detector {i}" for i in range(detectors)] if labels is None else labels
    if np.array(names, object).shape != (detectors,):
        raise ValueError(f"{checks.describe('labels', labels)}: must list {detectors} name(s)")
    return SinkOptions(
        detectors,
        checked_or_none("max_errors", max_errors) or 0,
        checked_or_none("max_bits", max_bits) or 0,
        [str(name) for name in names],
        checked("symbols_per_trial", symbols_per_trial),
        checks.flag("print_report", print_report),
    )


class _Counts:
    """One detector's errors. Arrays have an entry for each user, then one for all together."""

    def __init__(self, users: int, symbols_per_trial: int) -> None:
        self.symbols = self.symbol_errors = self.unresolved = 0
        self.warned = False
        self.errors, self._squares, self._in_trial = np.zeros((3, users + 1), np.int64)
        self._bits_per_symbol = [1] * users + [users]
        self._trial_symbols = symbols_per_trial

    def add(self, wrong: NDArray[np.bool_]) -> None:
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


class ber_sink(PythonBlock):
    """Counts bit errors. Input 0 has the sent bits, and input i + 1 the decisions of detector i.

    Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector.

    Args:
        max_errors: ends the flowgraph once every detector has this many errors.
        max_bits: ends it after this many bits, errors or not. None or 0 is no limit, for both.
        labels: the detectors' names in the report.
        symbols_per_trial: the length of a fading block, so that the intervals allow for it.
        print_report: whether to print `report()` at the end.
    """

    def __init__(
        self,
        code: Code,
        *,
        detectors: int = 1,
        max_errors: int | None = None,
        max_bits: int | None = None,
        labels: Sequence[str] | None = None,
        symbols_per_trial: int = 1,
        print_report: bool = True,
    ) -> None:
        self._users = check_code(code).users
        self._options = check_sink_options(
            detectors, max_errors, max_bits, labels, symbols_per_trial, print_report
        )
        self._lock = threading.RLock()
        self._created, self._published = time.monotonic(), 0
        self.reset()
        super().__init__("ber_sink", [np.uint8] * (self._options.detectors + 1), None)
        self.message_port_register_out(_PORT)
        self.message_port_register_in(pmt.intern("reset"))
        self.set_msg_handler(pmt.intern("reset"), self._on_reset)

    def bits(self) -> int:
        return self._of(0).bits()

    def errors(self, i: int = 0) -> int:
        return int(self._of(i).errors[-1])

    def symbol_errors(self, i: int = 0) -> int:
        return self._of(i).symbol_errors

    def unresolved(self, i: int = 0) -> int:
        """Symbols that the despreader tagged as unresolved."""
        return self._of(i).unresolved

    def ber(self, i: int = 0) -> float:
        with self._lock:
            return self._of(i).ber()

    def interval(self, i: int = 0) -> Interval:
        """The 95% confidence interval."""
        with self._lock:
            return self._of(i).interval()

    def user_ber(self, i: int = 0) -> list[float]:
        with self._lock:
            return list(map(self._of(i).ber, range(self._users)))

    def user_interval(self, i: int = 0) -> list[Interval]:
        with self._lock:
            return list(map(self._of(i).interval, range(self._users)))

    def summary(self, i: int = 0) -> str:
        """The BER in words: with its interval, or "below" a bound when there is no error."""
        with self._lock:
            unresolved = self.unresolved(i)
            return self._of(i).text() + (f", {unresolved} symbols unresolved" if unresolved else "")

    def report(self) -> str:
        labels = self._options.labels
        with self._lock:
            lines = [f"BER over {self.bits()} bits, with 95% intervals"]
            for i, label in enumerate(labels):
                lines.append(f"  {label}: {self.errors(i)} errors, {self.summary(i)}")
            rows = [("user", labels)]
            rows += [(str(k), [one.text(k) for one in self._counts]) for k in range(self._users)]
        lines += [f"{name:>6}" + "".join(f"  {cell:31}" for cell in row) for name, row in rows]
        return "".join(line.rstrip() + "\n" for line in lines)

    def reset(self) -> None:
        with self._lock:
            trial = self._options.symbols_per_trial
            self._counts = [_Counts(self._users, trial) for _ in self._options.labels]

    def stop(self) -> bool:
        if self._options.print_report:
            print(self.report(), end="", flush=True)
        return True

    def forecast(self, room: int, ninputs: int) -> list[int]:
        return [self._users] * ninputs

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        items = min(map(len, inputs)) // self._users * self._users
        sent, *decided = (checks.bits(f"input {i}", x[:items]) for i, x in enumerate(inputs))
        wrong = (np.array(decided) != sent).reshape(len(decided), -1, self._users)
        with self._lock:
            symbols, finished = self._symbols_to_count(wrong)
            for i, counts in enumerate(self._counts):
                counts.add(wrong[i, :symbols])
                read = self.nitems_read(i + 1)
                tags = self.get_tags_in_range(i + 1, read, read + symbols * self._users, UNRESOLVED)
                counts.unresolved += len(tags)
                self._warn_if_misaligned(i)
            self._publish(finished)
        self.consume_each(symbols * self._users)
        return WORK_DONE if finished else symbols * self._users

    def _of(self, i: int) -> _Counts:
        return self._counts[checks.integer("i", i, 0, len(self._counts) - 1)]

    def _on_reset(self, message: Any) -> None:
        self.reset()

    def _symbols_to_count(self, wrong: NDArray[np.bool_]) -> tuple[int, bool]:
        """Up to the very symbol that meets the stop rule, and whether there is one."""
        so_far = [counts.errors[-1] for counts in self._counts]
        errors = np.cumsum(np.column_stack([so_far, wrong.sum(axis=2)]), axis=1).min(axis=0)
        bits = self.bits() + self._users * np.arange(len(errors))
        met = errors >= (self._options.max_errors or np.inf)
        met |= bits >= (self._options.max_bits or np.inf)
        return (int(met.argmax()), True) if met.any() else (wrong.shape[1], False)

    def _warn_if_misaligned(self, i: int) -> None:
        counts = self._counts[i]
        if counts.warned or self.bits() < _BITS_BEFORE_WARNING or abs(counts.ber() - 0.5) > 0.05:
            return
        counts.warned = True
        self.log.warn(
            f"{self._options.labels[i]} has a BER of {counts.ber():.2f}, as guessing would: "
            "the sent and decided streams are probably misaligned"
        )

    def _publish(self, regardless: bool) -> None:
        allowance = _FIRST_MESSAGES + _MESSAGES_PER_SECOND * (time.monotonic() - self._created)
        if self._published >= allowance and not regardless:
            return
        self._published += 1
        for i, label in enumerate(self._options.labels):
            low, high = self.interval(i)
            message = pmt.to_pmt(
                {
                    "detector": i,
                    "label": label,
                    "ber": self.ber(i),
                    "ber_low": low,
                    "ber_high": high,
                }
            )
            for key, value in {
                "bits": pmt.from_uint64(self.bits()),
                "errors": pmt.from_uint64(self.errors(i)),
                "unresolved": pmt.from_uint64(self.unresolved(i)),
                "user_ber": pmt.init_f64vector(self._users, self.user_ber(i)),
            }.items():
                message = pmt.dict_add(message, pmt.intern(key), value)
            self.message_port_pub(_PORT, message)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be read from a point. A line in `METRICS` offers it to plots, tables and commands."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .. import checks
from .cases import Case
from .trials import trial_for


class Estimate(NamedTuple):
    """A value with its 95% interval. The value is NaN where nothing is known."""

    value: float
    low: float
    high: float


class Metric(NamedTuple):
    label: str  # on an axis
    heading: str  # in a table
    read: Callable[[Case, Any], Estimate]  # from a point of that case
    needs: str | None = None  # the option without which a sweep does not count it
    is_error_rate: bool = True  # so it is drawn on a log scale

    def applies_to(self, case: Case) -> bool:
        return self.needs is None or self.needs in case.options

    def text(self, value: float) -> str:
        return f"{value:.2e}" if self.is_error_rate else f"{value:.4g}"


def bits_per_chip(case: Case) -> float:
    """The information that all users send, on average, in a chip of data."""
    coded_bits = case.code.users * case.code.points(case.modulation).bits
    activity = 1 if case.activity is None else case.activity
    return activity * coded_bits * trial_for(case).codec.rate / case.code.chips


def snr_db(case: Case, ebn0_db: float) -> float:
    """All users' energy in a chip, at one antenna, over N0. As in Eb/N0, a user is at 0 dB."""
    bits = bits_per_chip(case)
    return ebn0_db + 10 * math.log10(bits) if bits else math.nan


def _ber(case: Case, point: Any) -> Estimate:
    return Estimate(point.ber, *point.interval)


def _fer(case: Case, point: Any) -> Estimate:
    return Estimate(point.fer, *point.fer_interval)


def _throughput(case: Case, point: Any) -> Estimate:
    """The information in words that were decoded right, for each chip on the air."""
    trial, fer = trial_for(case), _fer(case, point)
    users = case.code.users * (1 if case.activity is None else case.activity)
    sent = users * trial.codec.info_bits / (trial.frame_symbols * case.code.chips)
    sent *= 1 - trial.overhead
    return Estimate(*(sent * (1 - rate) for rate in (fer.value, fer.high, fer.low)))


def _of_activity(name: str) -> Callable[[Case, Any], Estimate]:
    return lambda case, point: _ber(case, point.rate(name))


METRICS = {
    "ber": Metric("bit error rate", "BER", _ber),
    "fer": Metric("frame error rate", "FER", _fer, "fec"),
    "throughput": Metric("throughput (bits per chip)", "bits per chip", _throughput, "fec", False),
    "misses": Metric("rate of missed users", "misses", _of_activity("miss"), "activity"),
    "false-alarms": Metric(
        "rate of false alarms", "false alarms", _of_activity("false_alarm"), "activity"
    ),
}
MOST_USERS = "users"
"""Is asked for as a metric, but is read from the points of several cases."""

_OTHER_NAMES = {"bler": "fer", "miss": "misses", "false-alarm": "false-alarms"}


def available(cases: Iterable[Case]) -> list[str]:
    """The metrics that at least one of the cases has."""
    cases = list(cases)
    return [name for name, metric in METRICS.items() if any(map(metric.applies_to, cases))]


def plain_name(given: Any) -> str:
    name = re.sub("[_ ]", "-", str(given).strip().lower())
    return _OTHER_NAMES.get(name, name)


def check_metric(given: Any, cases: Iterable[Case]) -> str:
    """Its name in `METRICS`, if these cases have it."""
    name, names = plain_name(given), available(cases)
    if name in names:
        return name
    if name in METRICS:
        problem = f"is counted only with {METRICS[name].needs} (--{METRICS[name].needs})"
    else:
        problem = f"must be one of {', '.join([*METRICS, MOST_USERS])}"
    raise ValueError(
        f"{checks.describe('metric', given)}: {problem}. This sweep has {', '.join(names)}"
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link's display shows, gathered from a Burst or Chip Receiver's reports."""

from __future__ import annotations

import statistics
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_GONE_BURSTS = 4  # the joint receiver may hold a burst back for three
_GONE_PROBES = 256  # lengths of one: four times the period in which each of 64 radios sends one
_GONE_SECONDS = 2.0  # by the wall clock, for when no report comes to give the stream's time
_PROBLEM_SECONDS = 3.0  # long enough to read one
_RECENT_BURSTS = 8  # for which a user's packet or failure stays on show
_FREE_VERSIONS = (2, 3)  # of the headers of radios that run free

Report = Mapping[str, Any]


@dataclass(frozen=True)
class RadioState:
    estimates: Mapping[str, Any]  # an entry of a report's "radios"
    status: str = "heard"  # or "probing", "in step" or "out of step"
    timing: float | None = None  # in chips after the other radios, if it shares their frames
    deadline: int = 0  # the sample by which it must be heard again
    frame: range = range(0)  # the samples of its last, if it shares them
    group: tuple[int, ...] = ()  # the radios that were in step in that frame
    packets: int = 0
    lost: int = 0


@dataclass(frozen=True)
class UserState:
    radio: int | None = None
    data: str = "packets"  # or "chips"
    since_packet: int = _RECENT_BURSTS
    since_failure: int = _RECENT_BURSTS
    soft: NDArray[np.float32] = field(default_factory=lambda: np.zeros(0, np.float32))


@dataclass(frozen=True)
class LinkState:
    """It never changes, so that one thread can paint it while another takes the next report."""

    users: tuple[UserState, ...]
    radios: Mapping[int, RadioState] = field(default_factory=dict)
    sample: int = 0
    reported_at: float = 0.0
    problems_at: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def after(self, report: Report) -> LinkState:
        now, radios = time.monotonic(), dict(self.radios)
        for estimates in report["radios"]:
            before = radios.get(estimates["radio"], RadioState(estimates))
            radios[estimates["radio"]] = _radio_after(before, estimates, report)
        radios |= _out_of_step(radios, radios[report["radios"][0]["radio"]])
        # The latest about each radio: a message's figures change from burst to burst.
        problems = {text.partition(":")[0]: (text, now) for text in report["problems"]}
        sample, users = max(self.sample, report["end"]), _users_after(self.users, report)
        return LinkState(users, radios, sample, now, {**self.problems_at, **problems})

    def is_heard(self, radio: int | None) -> bool:
        recent = time.monotonic() - self.reported_at < _GONE_SECONDS
        return radio is not None and recent and self.radios[radio].deadline >= self.sample

    def status_of(self, user: UserState) -> str:
        if not self.is_heard(user.radio):
            return "silent"
        if user.since_failure < _RECENT_BURSTS:
            return "errors"
        if user.radio is not None and self.radios[user.radio].status == "probing":
            return "idle"
        return user.data if user.since_packet < _RECENT_BURSTS else "idle"

    @property
    def problems(self) -> list[str]:
        oldest = time.monotonic() - _PROBLEM_SECONDS
        return [text for text, when in self.problems_at.values() if when > oldest]


def _users_after(before: tuple[UserState, ...], report: Report) -> tuple[UserState, ...]:
    users, heard = list(before), report["users"]
    soft = np.reshape(report["soft"], (len(heard), -1 if heard else 0))
    if soft.size:  # their scale drifts in a burst
        soft /= np.abs(soft).mean(axis=1, keepdims=True) + 1e-30
    for user, own in zip(heard, soft, strict=True):
        users[user] = UserState(
            user % report["radio_count"],
            "packets" if soft.size else "chips",
            0 if user in report["good_users"] else before[user].since_packet + 1,
            0 if user in report["bad_users"] else before[user].since_failure + 1,
            own,
        )
    return tuple(users)


def _radio_after(before: RadioState, estimates: Mapping[str, Any], report: Report) -> RadioState:
    radio, count, frame = estimates["radio"], report["radio_count"], _samples(report)
    lengths = _GONE_BURSTS if report["users"] else _GONE_PROBES
    state = RadioState(
        estimates if report["whole"] else before.estimates,
        "heard" if report["users"] else "probing",
        deadline=frame.stop + (lengths * len(frame) if report["whole"] else 0),
        packets=before.packets + sum(user % count == radio for user in report["good_users"]),
        lost=before.lost + sum(user % count == radio for user in report["bad_users"]),
    )
    if count == 1 or report["version"] in _FREE_VERSIONS or not report["users"]:
        return state
    timing = estimates["delay"] - statistics.median(each["delay"] for each in report["radios"])
    group = tuple(each["radio"] for each in report["radios"])
    return replace(state, status="in step", timing=timing, frame=frame, group=group)


def _samples(report: Report) -> range:
    return range(report["sample"], report["end"])


def _out_of_step(radios: Mapping[int, RadioState], latest: RadioState) -> dict[int, RadioState]:
    """Of frames that overlap by half and were received apart, all but that of the most radios."""
    overlapping = {
        number: radio
        for number, radio in radios.items()
        if abs(radio.frame.start - latest.frame.start) < len(radio.frame) / 2
    }
    if not (latest.group and overlapping):
        return {}
    main = min(overlapping.values(), key=lambda radio: (-len(radio.group), radio.group))
    middle = main.estimates["time"] - (main.timing or 0)
    return {
        number: replace(radio, status="out of step", timing=radio.estimates["time"] - middle)
        for number, radio in overlapping.items()
        if radio.group != main.group
    }

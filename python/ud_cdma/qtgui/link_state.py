# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link's display shows, gathered from a Burst Receiver's reports."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_GONE_BURSTS = 4  # the joint receiver may hold a burst back for three
_GONE_SECONDS = 2.0  # by the wall clock, for when no report comes to give the stream's time
_PROBLEM_SECONDS = 3.0  # long enough to read one
_RECENT_BURSTS = 8  # for which a user's packet or failure stays on show


@dataclass(frozen=True)
class RadioState:
    estimates: Mapping[str, Any]  # an entry of a report's "radios"
    synchronised: bool  # it shares the others' clock, so its delay means something
    deadline: int  # the sample by which it must be heard again
    packets: int = 0
    lost: int = 0


@dataclass(frozen=True)
class UserState:
    radio: int | None = None
    packets: int = 0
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

    def after(self, report: Mapping[str, Any]) -> LinkState:
        now, users, radios = time.monotonic(), list(self.users), dict(self.radios)
        heard = report["users"]
        soft = np.reshape(report["soft"], (len(heard), -1))
        soft /= np.abs(soft).mean(axis=1, keepdims=True) + 1e-30  # their scale drifts in a burst
        for user, own in zip(heard, soft, strict=True):
            good, bad, old = user in report["good_users"], user in report["bad_users"], users[user]
            users[user] = UserState(
                user % report["radio_count"],
                old.packets + good,
                0 if good else old.since_packet + 1,
                0 if bad else old.since_failure + 1,
                own,
            )
        grace = _GONE_BURSTS * (report["end"] - report["sample"]) if report["whole"] else 0
        deadline = report["end"] + grace
        for estimates in report["radios"]:
            radio, synchronised = estimates["radio"], report["version"] == 1
            before = radios.get(radio, RadioState(estimates, synchronised, deadline))
            radios[radio] = replace(
                before,
                estimates=estimates if report["whole"] else before.estimates,
                deadline=deadline,
                packets=before.packets + sum(users[k].radio == radio for k in report["good_users"]),
                lost=before.lost + sum(users[k].radio == radio for k in report["bad_users"]),
            )
        # The latest about each radio: a message's figures change from burst to burst.
        problems = {text.partition(":")[0]: (text, now) for text in report["problems"]}
        sample = max(self.sample, report["end"])
        return LinkState(tuple(users), radios, sample, now, {**self.problems_at, **problems})

    def is_heard(self, radio: int | None) -> bool:
        recent = time.monotonic() - self.reported_at < _GONE_SECONDS
        return radio is not None and recent and self.radios[radio].deadline >= self.sample

    def status_of(self, user: UserState) -> str:
        if not self.is_heard(user.radio):
            return "silent"
        if user.since_failure < _RECENT_BURSTS:
            return "errors"
        return "packets" if user.since_packet < _RECENT_BURSTS else "idle"

    @property
    def problems(self) -> list[str]:
        oldest = time.monotonic() - _PROBLEM_SECONDS
        return [text for text, when in self.problems_at.values() if when > oldest]

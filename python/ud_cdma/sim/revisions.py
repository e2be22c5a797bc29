# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of an earlier version's counts this one would not repeat."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..codes import Code
from .cases import Case
from .counts import Point
from .detector_lookup import LABELS


class Change(NamedTuple):
    revision: int  # the first that has it
    before: str  # goes on from "an earlier version, in which"
    affects: Callable[[Case, Point], bool]


def _spreads_phases(case: Case, point: Point) -> bool:
    if case.channel.name != "multipath" or not case.channel.precoded:
        return False
    _, gains = case.channel.transmit(case.code, np.zeros((1, case.code.users), np.uint8), seed=0)
    return gains is not None and bool(gains.imag.any())


def _may_have_given_up(case: Case, point: Point) -> bool:
    """What was proved ML stands. A user's detector may call our searches without saying so."""
    if point.detector not in LABELS:
        return point.done < 1 or point.unresolved > 0
    return point.detector in ("fda-plus", "ml") and point.unresolved > 0


def _may_have_ties(case: Case, point: Point) -> bool:
    """A family's code is uniquely decodable with two levels on each axis. Others need not be."""
    has_family = isinstance(case.code, Code) and case.code.family is not None
    is_ud = has_family and case.modulation in ("bpsk", "qpsk")
    return point.detector in ("fda-plus", "ml") and point.errors > 0 and not is_ud


# A change to any count needs a line here, with a new revision. The version number plays no part.
CHANGES = (
    Change(2, "the precoder did not spread the users' phases", _spreads_phases),
    Change(
        3,
        "estimate errors and echoes did not count as noise",
        lambda case, _: case.channel.estimate_error > 0 or case.channel.has_echoes,
    ),
    Change(
        3,
        "frames were decoded otherwise, and could straddle fades",
        lambda case, _: case.fec is not None or case.activity is not None,
    ),
    Change(3, "searches gave up sooner", _may_have_given_up),
    Change(3, "a word with a rival just as near was not unresolved", _may_have_ties),
    Change(4, "echoes were not equalised", lambda case, _: case.channel.has_echoes),
    Change(
        4, "the decoders could not overrule the linear detector", lambda case, _: bool(case.fec)
    ),
    Change(5, "the filters and decoders rounded otherwise", lambda case, _: bool(case.fec)),
    Change(5, "the beams kept other paths", _may_have_given_up),
)
REVISION = max(change.revision for change in CHANGES)


def revision_of(software: dict[str, str]) -> int:
    return int(str(software.get("revision", 1)))


def new_defaults(revision: int, then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """The parameters that one command set otherwise in that revision. Its counts are outdated."""
    if revision < 3 and (then["detectors"], now["detectors"]) == (["ep"], ["ep-plus"]):
        yield "detectors"
    if revision < 4:
        yield "equalise"


def outdated(revision: int, case: Case, points: Iterable[Point]) -> str:
    """What has changed since `revision` counted these points, or "" if they stand."""
    counted = [point for point in points if point.trials]
    for change in CHANGES:
        if change.revision > revision and any(change.affects(case, each) for each in counted):
            return change.before
    return ""

# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial is a chain of parts: source, codec, channel, receiver and counts."""

from __future__ import annotations

from functools import lru_cache

from ..cases import Case
from ..parts import Parts
from .alone import AloneTrial
from .frames import FrameTrial
from .link import LinkTrial
from .symbols import StaggeredTrial, SymbolTrial
from .trial import Trial

__all__ = ["Trial", "trial_for"]


def trial_for(case: Case, parts: Parts | None = None) -> Trial:
    """Without the `parts` that its case names, a trial has its sizes, but cannot run."""
    return _trial(case, parts) if parts and case.has_own_parts else _shared_trial(case)


def _trial(case: Case, parts: Parts | None = None) -> Trial:
    if case.link:
        return LinkTrial(case, parts)
    if case.has_taps:
        return (AloneTrial if case.estimation == "alone" else FrameTrial)(case, parts)
    return (StaggeredTrial if case.stagger > 1 else SymbolTrial)(case, parts)


# Each job brings a copy of its case; the first keeps what was worked out.
_shared_trial = lru_cache(maxsize=8)(_trial)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of trial. A new one is a subclass of `Trial`, options in `Case`, and a name here."""

from __future__ import annotations

from functools import lru_cache

from ..cases import Case
from .coded import CodedTrial
from .plain import Trial
from .silent import ActivityTrial
from .weighted import WeightedTrial

KINDS: tuple[type[Trial], ...] = (WeightedTrial, ActivityTrial, CodedTrial)


@lru_cache(maxsize=8)  # each job brings a copy of its case; the first keeps what was worked out
def trial_for(case: Case) -> Trial:
    """The kind of trial that the case's options ask for."""
    asked = {}
    for kind in KINDS:
        if given := [name for name in kind.options if name in case.options]:
            if kind.options[0] not in given:
                raise ValueError(f"{given[0]}: applies only with {kind.options[0]}")
            asked[f"{given[0]}={case.options[given[0]]!r}"] = kind
    if len(asked) > 1:
        raise ValueError(f"{' and '.join(asked)} cannot be combined: give one")
    return next(iter(asked.values()), Trial)(case)


__all__ = ["CodedTrial", "Trial", "trial_for"]

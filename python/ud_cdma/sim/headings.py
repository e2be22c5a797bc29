# SPDX-License-Identifier: GPL-3.0-or-later
"""The heading of a table or a plot: all that its cases have in common."""

from __future__ import annotations

from collections.abc import Iterable

from .. import checks
from .cases import Case
from .trials import trial_for


def shared_phrases(cases: Iterable[Case]) -> list[str]:
    """The channel, the frame and the options. What differs is left to the rows or the legend."""
    described = [_phrases(case) for case in cases]
    kinds = dict.fromkeys(each.pop("channel") for each in described)
    first, *others = described
    shared = (
        text for name, text in first.items() if all(each.get(name) == text for each in others)
    )
    return [" or ".join(kinds), *shared]


def _phrases(case: Case) -> dict[str, str]:
    trial = trial_for(case)
    phrases = case.channel.phrases(trial.frame_symbols)
    phrases |= {name: checks.describe(name, value) for name, value in case.options.items()}
    if trial.has_frames:
        phrases["frame_symbols"] = f"frames of {trial.frame_symbols:,} symbols"
    return phrases

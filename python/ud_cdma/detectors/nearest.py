# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries out a plan in Python. The plans themselves stand once, in lib/core/search/policy.cc."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._native import search_plan, search_step
from . import lattice, near_equal, soft_searches, sphere, widening
from .halving import tree, whole_tree
from .interface import Bits, Found, Observation

# Each search gets the best words of the earlier ones, or None.
_HARD: dict[str, Callable[[Observation, search_step, Bits | None], Found]] = {
    "beam": sphere.beam,
    "depth-first": sphere.depth_first,
    "near-equal": lambda seen, step, _: near_equal.nearest(fda_plus, seen, step.cap),
    "lattice": lambda seen, step, _: lattice.try_lattice(seen, step.cap),
    "proof": sphere.proof,
    "tree": lambda seen, step, _: tree.nearest(seen, step.cap),
    "whole-tree": lambda seen, step, _: tree.nearest(seen, 1),
    "widening": widening.nearest,
}
_SOFT: dict[str, Callable[[Observation, search_step, Bits | None], NDArray[np.float64]]] = {
    "exhaustive": soft_searches.exhaustive,
    "list": soft_searches.listed,
    "mmse-pic": soft_searches.mmse_pic,
    "tree": tree.llrs,
    "whole-tree": whole_tree.llrs,
    "whole-tree-sum": whole_tree.llrs,
}


def fda_plus(received: Observation, max_tries: int | None = None) -> Found:
    """Our detector: maximum likelihood with a cap on the work for each symbol."""
    return _nearest(received, received.plan("fda-plus", max_tries))


def ml(received: Observation, max_tries: int | None = None) -> Found:
    """Maximum likelihood: exact for the standard codes up to 16 chips, else within a budget."""
    return _nearest(received, received.plan("ml", max_tries))


def llrs(method: str, observation: Observation, max_tries: None = None) -> NDArray[np.float64]:
    """(symbols, K), by the plan of a soft detector."""
    plan = observation.plan(method)
    if not plan.steps:
        return _SOFT[plan.soft.search](observation, plan.soft, None)
    best, proved, _, paths = _nearest(observation, plan)
    searched = replace(observation, best_is_proved=proved, paths_searched=np.asarray(paths))
    found = _SOFT[plan.soft.search](searched, plan.soft, best)
    if plan.rivals:
        lattice.bound_by_rivals(observation, plan.rivals, best, found)
    return found


def _nearest(observation: Observation, plan: search_plan) -> Found:
    count = len(observation.chips)
    bits, paths = np.zeros((count, observation.bits), np.uint8), np.zeros(count, np.intp)
    complete, tied = np.zeros((2, count), bool)
    if plan.rounding_points:
        bits, complete, tied, _ = lattice.try_lattice(observation, 1)
    for number, step in enumerate(plan.steps):
        left = np.flatnonzero(~complete)
        if step.most_noise:
            left = left[observation.variances()[left] <= step.most_noise]
        if not left.size:
            continue
        rest, guessed = observation[left], bool(plan.rounding_points or number)
        found = _HARD[step.search](rest, step, bits[left] if guessed else None)
        taken = found.complete | (not guessed)
        if guessed:
            taken |= rest.distances(found.bits) < rest.distances(bits[left])
        bits[left[taken]] = found.bits[taken]
        complete[left], tied[left] = found.complete, found.tied
        paths[left] = np.maximum(paths[left], found.paths_searched)
    return Found(bits, complete, tied, paths)

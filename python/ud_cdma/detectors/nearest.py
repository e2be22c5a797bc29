# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries out a plan in Python. The plans themselves stand once, in lib/core/search/policy.cc."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._native import search_plan, search_step
from . import lattice, near_equal, soft_searches, sphere
from .halving import searches, whole_tree
from .interface import Bits, Decisions, Found, Observation

# Each search gets the best words of the earlier ones, or None.
_HARD: dict[str, Callable[[Observation, int, Bits | None], Found]] = {
    "beam": sphere.beam,
    "depth-first": sphere.depth_first,
    "near-equal": lambda *given: near_equal.nearest(fda_plus, *given),
    "lattice": lattice.try_lattice,
    "rescue": sphere.rescue,
    "tree": searches.search_tree,
    "whole-tree": lambda observation, _, best: searches.search_tree(observation, 1, best),
}
_SOFT: dict[str, Callable[[Observation, search_step, Bits | None], NDArray[np.float64]]] = {
    "exhaustive": soft_searches.exhaustive,
    "list": soft_searches.listed,
    "mmse-pic": soft_searches.mmse_pic,
    "tree": searches.tree_llrs,
    "whole-tree": whole_tree.llrs,
    "whole-tree-sum": whole_tree.llrs,
}


def fda_plus(received: Observation, max_tries: int | None = None) -> Decisions:
    """Our detector: maximum likelihood with a cap on the work for each symbol."""
    return _nearest(received, received.plan("fda-plus", max_tries))


def ml(received: Observation, max_tries: int | None = None) -> Decisions:
    """Maximum likelihood: exact for the standard codes up to 16 chips, else within a budget."""
    return _nearest(received, received.plan("ml", max_tries))


def llrs(method: str, observation: Observation, max_tries: None = None) -> NDArray[np.float64]:
    """(symbols, K), by the plan of a soft detector."""
    plan = observation.plan(method)
    best = _nearest(observation, plan).bits if plan.steps else None
    return _SOFT[plan.soft.search](observation, plan.soft, best)


def _nearest(observation: Observation, plan: search_plan) -> Decisions:
    bits = np.zeros((len(observation.chips), observation.bits), np.uint8)
    left, guessed = np.arange(len(bits)), False
    for search, cap in [("lattice", 1)] * bool(plan.first_try) + [
        (s.search, s.cap) for s in plan.steps
    ]:
        if not left.size:
            break
        if guessed:
            rest = observation[left]
            found = _HARD[search](rest, cap, bits[left])
            taken = found.proved | (rest.distances(found.bits) < rest.distances(bits[left]))
            bits[left[taken]] = found.bits[taken]
        else:
            found = _HARD[search](observation, cap, None)
            bits[:] = found.bits
        left, guessed = left[~found.proved], True
    unresolved = np.zeros(len(bits), bool)
    unresolved[left] = True
    return Decisions(bits, unresolved)

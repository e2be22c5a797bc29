"""The lattice that holds every codeword: integer vectors that are all even or all odd."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray


def nearest_points(counts: NDArray[np.float64]) -> NDArray[np.int32]:
    """The nearest lattice point to each row."""
    even = 2 * np.rint(counts / 2)
    errors = counts - even
    # An entry is as far from the nearest odd number as its error is from 1.
    odd_is_nearer = np.abs(errors).sum(axis=1, keepdims=True) > counts.shape[1] / 2
    return (even + np.copysign(odd_is_nearer, errors)).astype(np.int32)


def points_by_distance(counts: list[float]) -> Iterator[list[int]]:
    """Every lattice point, the nearest to `counts` first."""
    cosets = (_coset_by_distance(counts, parity) for parity in (0, 1))
    return (point for _, point in heapq.merge(*cosets))


def _coset_by_distance(counts: list[float], parity: int) -> Iterator[tuple[float, list[int]]]:
    rounded = [2 * round((value - parity) / 2) + parity for value in counts]
    errors = [value - whole for value, whole in zip(counts, rounded, strict=True)]
    distance = sum(error * error for error in errors)
    yield distance, rounded

    order = sorted(range(len(counts)), key=lambda entry: -abs(errors[entry]))  # least sure first
    queue: list[Any] = []
    ticket = count()

    def push(base: list[int], base_distance: float, rank: int, step: int) -> None:
        """Queues `base` with the entry of this rank at its `step`-th alternative."""
        if rank < len(order):
            error = errors[order[rank]]
            shift = (step + 1 if step % 2 else -step) * (1 if error >= 0 else -1)
            moved = base_distance + shift * (shift - 2 * error)
            heapq.heappush(queue, (moved, next(ticket), base, base_distance, rank, step, shift))

    push(rounded, distance, 0, 1)
    while True:
        distance, _, base, base_distance, rank, step, shift = heapq.heappop(queue)
        point = base.copy()
        point[order[rank]] += shift
        yield distance, point
        # These three successors reach every point exactly once, and none is nearer.
        push(base, base_distance, rank, step + 1)
        push(point, distance, rank + 1, 1)
        if step == 1:
            push(base, base_distance, rank + 1, 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in decoders in plain NumPy, to read and to test the compiled ones against."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_STATES, _TAIL = 64, 6
_GENERATORS = (0o133, 0o171, 0o165)  # the highest bit takes the newest input
_SENT = {
    "1/3": [[1, 1, 1]],
    "1/2": [[1, 1]],
    "2/3": [[1, 1], [1, 0]],
    "3/4": [[1, 1], [1, 0], [0, 1]],
}

Floats = NDArray[np.float64]


def bcjr(llrs: NDArray[Any], info_bits: int, rate: str = "1/2") -> tuple[Floats, Floats]:
    """Extrinsic LLRs of the coded bits, and a-posteriori ones of the information bits.

    `llrs` is (words, coded_bits). A branch is the last 7 input bits, the newest highest. It leads
    from the state of its low 6 bits to the state of its high 6.
    """
    steps, outputs = info_bits + _TAIL, len(_SENT[rate][0])
    sent = np.resize(_SENT[rate], (steps, outputs)).astype(bool)
    inputs = np.zeros((len(llrs), steps, outputs))
    inputs[:, sent] = llrs
    branches = np.arange(2 * _STATES)
    source, target = branches % _STATES, branches // 2
    sends = np.array([[(b & g).bit_count() % 2 for b in range(2 * _STATES)] for g in _GENERATORS])
    weights = inputs @ sends[:outputs]  # (words, steps, branches); all weights are logarithms

    forward, backward = np.full((2, len(llrs), steps + 1, _STATES), -np.inf)
    forward[:, 0, 0] = backward[:, steps, 0] = 0
    for step in range(steps):
        arriving = forward[:, step, source] + weights[:, step]
        forward[:, step + 1] = np.logaddexp(arriving[:, 0::2], arriving[:, 1::2])
    for step in reversed(range(steps)):
        leaving = weights[:, step] + backward[:, step + 1, target]
        backward[:, step] = np.logaddexp(leaving[:, :_STATES], leaving[:, _STATES:])
    through = forward[:, :-1, source] + weights + backward[:, 1:, target]

    def llr(is_one: NDArray[np.bool_]) -> Floats:
        total = np.logaddexp.reduce
        return total(through[..., is_one], axis=-1) - total(through[..., ~is_one], axis=-1)

    coded = np.stack([llr(bit == 1) for bit in sends[:outputs]], axis=-1)
    return (coded - inputs)[:, sent], llr(branches >= _STATES)[:, :info_bits]


def sum_product(
    llrs: NDArray[Any], parity_checks: Sequence[list[int]], iterations: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """Extrinsic LLRs, and for each word whether its checks hold. `llrs` is (words, coded_bits)."""
    beliefs = np.array(llrs, np.float64)
    messages = [np.zeros((len(llrs), len(check))) for check in parity_checks]
    failing = np.ones(len(llrs), bool)
    for _ in range(iterations):
        for check, message in zip(parity_checks, messages, strict=True):
            without = beliefs[:, check] - message
            # With bit 0 as +1, a bit is the product of the check's other bits, and so is its mean.
            means = np.where(np.eye(len(check)), 1, np.tanh(-without / 2)[:, None]).prod(axis=-1)
            message[failing] = -2 * np.arctanh(means[failing] * (1 - 1e-12))
            beliefs[:, check] = without + message
        failing = np.any([(beliefs[:, c] > 0).sum(axis=1) % 2 for c in parity_checks], axis=0)
        if not failing.any():
            break
    return beliefs - llrs, ~failing

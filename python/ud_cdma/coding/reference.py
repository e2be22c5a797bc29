# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in decoders in plain NumPy, to read and to test the compiled ones against."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._compiled import MAX_INPUT_LLR, MAX_OUTPUT_LLR, tuning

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
            exact = -2 * np.arctanh(means[failing] * (1 - 1e-12))
            # Cycles in the graph make large messages overstate.
            message[failing] = exact - (exact - exact.clip(-3, 3)) / 16
            beliefs[:, check] = without + message
        failing = np.any([(beliefs[:, c] > 0).sum(axis=1) % 2 for c in parity_checks], axis=0)
        if not failing.any():
            break
    return beliefs - llrs, ~failing


def llr_scale(llrs: Floats, posterior: Floats) -> Floats:
    """(words,): what a word's input LLRs should be multiplied by, up to 1, if they overstate.

    A guess comes from their spread: calibrated Gaussian LLRs have a variance of twice their mean.
    It is lowered by a few standard errors. But fading spreads them too, so it has a floor.

    The guess is tested on the sizes of the LLRs that the decoder overruled, whose sum calibrated
    LLRs predict. LLRs that are c times too large give c times the sum, and expect c times less. The
    sums of a short word are mostly luck, so they get a margin.
    """
    agreeing = np.where(llrs * posterior < 0, -1, 1) * np.abs(llrs)
    gaussian = np.minimum(2 * agreeing.mean(axis=1) / np.maximum(agreeing.var(axis=1), 1e-6), 1)
    lowered = 1 - tuning.llr_scale_errors * np.sqrt(2 / llrs.shape[1])
    square = np.maximum(gaussian * lowered, tuning.least_llr_scale) ** 2
    sizes, margin = np.minimum(np.abs(llrs), MAX_INPUT_LLR), tuning.overruled_margin
    expected = np.sum(sizes / (1 + np.exp(sizes)), axis=1)
    found = margin + np.sum(sizes * (agreeing < 0), axis=1)
    return np.sqrt(
        np.clip(square, expected / found, (expected + margin * square) / found).clip(max=1)
    )


def convolutional_doubt(llrs: Floats, extrinsic: Floats, info_llrs: Floats) -> Floats:
    """The bits' chances of being wrong, once their LLRs are scaled, sum to a bound on the word's.

    For the LLRs that are clipped, the unscaled sum stands in, as its log scales as they do.
    """
    scale, sizes = llr_scale(llrs, llrs + extrinsic), np.abs(info_llrs)
    scaled = np.sum(np.exp(-scale[:, None] * sizes) * (sizes < MAX_OUTPUT_LLR), axis=1)
    return np.maximum(scaled, np.sum(1 / (1 + np.exp(sizes)), axis=1) ** scale).clip(max=1)


def ldpc_doubt(llrs: Floats, extrinsic: Floats, distance: int) -> Floats:
    """Of words whose checks hold: the chance that another codeword was sent.

    Bhattacharyya's bound on mistaking a word at distance d is g^d, with g the mean of
    sech(llr / 2). Some codewords, all at the least distance, stand for the whole spectrum.
    """
    scale = llr_scale(llrs, llrs + extrinsic)[:, None]
    g = np.mean(1 / np.cosh(scale * llrs / 2), axis=1)
    return np.minimum(max(llrs.shape[1] / tuning.bits_per_rival, 1) * g**distance, 1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a codec makes of white Gaussian noise, measured on its own decoder for density evolution.

An SNR here is that of one coded bit, sent as -1 or +1: one over the noise's variance.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .codec import Codec
from .rounds import checked_words

Floats = NDArray[np.float64]

LOST_SHARE = 0.01  # of words, at the threshold
_STEP_DB = 0.25
_SNRS = 10 ** (np.arange(-20, 16, _STEP_DB) / 10)
_CURVE_BITS = 2**14  # for each SNR, which gives a variance to about 2%
_LOSS_BITS, _MOST_WORDS = 2**21, 2000  # for each SNR, to count lost words
_MOST_CALLS, _LEAST_GAIN = 25, 0.01  # a decoder is called again while a variance falls by this


def _bit_curves() -> tuple[Floats, Floats, Floats]:
    """SNRs, and at each a bit's posterior variance and the information that it carries."""
    snrs = np.append(0, np.geomspace(1e-4, 40, 400))
    noise, weights = np.polynomial.hermite_e.hermegauss(101)
    llrs = 2 * (snrs[:, None] + np.sqrt(snrs[:, None]) * noise)
    weights = weights / weights.sum()
    return (
        snrs,
        (1 - np.tanh(llrs / 2)) @ weights,
        1 - np.logaddexp2(0, -llrs / np.log(2)) @ weights,
    )


_GRID, _VARIANCES, _INFORMATION = _bit_curves()


def bit_variance(snr: Any) -> Any:
    return np.interp(snr, _GRID, _VARIANCES)


def effective_snr(snrs: Floats) -> Any:
    """The one that carries as much information as those on the last axis do on average."""
    return np.interp(np.interp(snrs, _GRID, _INFORMATION).mean(axis=-1), _INFORMATION, _GRID)


class Transfer(NamedTuple):
    extrinsic_snrs: Floats  # for each of `_SNRS`, what the decoder adds to it
    least_snr: float  # at which at most `LOST_SHARE` of the words are lost

    def extrinsic(self, snr: Any) -> Any:
        return np.interp(snr, _SNRS, self.extrinsic_snrs)


@lru_cache(maxsize=4)
def transfer(codec: Codec) -> Transfer:
    rng = np.random.default_rng(0)
    each = -(-_CURVE_BITS // codec.coded_bits)
    variances, is_lost = _measure(codec, _SNRS.repeat(each), rng)
    variances = variances.reshape(-1, each).mean(axis=1)
    posterior_snrs = np.interp(-variances, -_VARIANCES, _GRID)
    extrinsic = np.sort(np.maximum(posterior_snrs - _SNRS, 0))  # it can only rise
    mostly_lost = np.count_nonzero(is_lost.reshape(-1, each).mean(axis=1) > 0.5)
    return Transfer(extrinsic, _least_snr(codec, _SNRS[mostly_lost:], rng))


def _least_snr(codec: Codec, snrs: Floats, rng: np.random.Generator) -> float:
    words, before = min(_LOSS_BITS // codec.coded_bits, _MOST_WORDS), 1.0
    for snr in snrs:
        lost = max(_measure(codec, np.full(words, snr), rng)[1].mean(), LOST_SHARE / 3)
        if lost <= LOST_SHARE:  # the logarithm of the share falls about evenly between two SNRs
            past = np.log(LOST_SHARE / lost) / np.log(before / lost)
            return float(snr * 10 ** (-past * _STEP_DB / 10))
        before = lost
    return np.inf


def _measure(codec: Codec, snrs: Floats, rng: np.random.Generator) -> tuple[Floats, NDArray[Any]]:
    """For a word at each SNR: its bits' mean posterior variance, and whether it is wrong."""
    info = rng.integers(0, 2, (len(snrs), codec.info_bits), np.uint8)
    signs = 2 * np.asarray(codec.encode(info), np.float32) - 1
    roots = np.sqrt(snrs, dtype=np.float32)[:, None]
    llrs = 2 * roots * (roots * signs + rng.standard_normal(signs.shape, np.float32))
    decode, least = codec.decoder(), np.ones(len(llrs))
    for _ in range(_MOST_CALLS):  # an iterative decoder goes on in each round of the loop
        words = checked_words(codec, len(llrs), decode(llrs))
        variances = 1 - np.mean(np.tanh((llrs + words.extrinsic) / 2) ** 2, axis=1, dtype=float)
        variances[words.checked] = 0
        if np.mean(variances < least - _LEAST_GAIN) < LOST_SHARE / 2:
            break
        least = np.minimum(least, variances)
    return variances, (words.bits != info).any(axis=1)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks in a fit's residual for what the fit left out: changing taps, and later paths."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .equaliser import Responses
from .estimate import Estimate
from .layout import Indices, Layout
from .noise import Noise, Residual, least_noise
from .regressors import delayed, times
from .symbols import SoftSymbols

# Noise passes each test as often as a normal variable passes so many deviations: 3e-7.
_DEVIATIONS = 5
# Paths are looked for this far beyond the last.
_LATER_DELAYS = 32
# They are reported if they are this share of what the receiver takes for noise: 0.5 dB.
_HARMFUL_SHARE = 0.1
# The mean square of the shapes' autocorrelation is taken to stay under this.
_LEAKED_SHARE = 0.5


class LongChannelWarning(RuntimeWarning):
    """The channel has paths beyond the frame's `paths`."""


def most_by_chance(scores: int, is_complex: bool) -> float:
    """For the mean of so many squared normal variables of power 1 (Wilson and Hilferty)."""
    spread = 2 / (9 * scores * (1 + is_complex))
    return float((1 - spread + _DEVIATIONS * spread**0.5) ** 3)


def paths_heard(layout: Layout, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols) -> int:
    """`layout.paths`, or more if the residual holds the users' chips at later delays."""
    last = min(layout.paths + _LATER_DELAYS, layout.subcarriers or layout.length)
    delays = np.arange(last)
    left = Responses(layout, estimate.taps, known).residual(heard)
    residual = Residual.of(layout, left)
    noise = Noise(*np.maximum(residual.energies / residual.counts, least_noise(heard)))
    weights = np.full(layout.length, 1 / noise.data)
    weights[layout.clean_at] = 1 / noise.clean
    ones, correlate = (
        np.ones((1, len(layout.pilots), 1)),
        partial(_correlate, layout, left, weights),
    )
    of_pilots = correlate(ones, layout.pilots.T[..., None], layout.pilot_at, delays)
    of_data = correlate(known.shapes, known.means, layout.data_at[:, 0], delays)
    sums, energies = map(np.add, of_pilots, of_data)
    scores = np.abs(sums) ** 2 / energies
    # The shapes are not white, so what the data dispute of the fitted taps shows at later delays.
    disputed = np.mean(np.abs(of_data[0]) ** 2 / energies, axis=(0, 1))[: layout.paths].max()
    is_heard = (delays >= layout.paths) & (scores.mean(axis=(0, 1)) > _LEAKED_SHARE * disputed)
    is_heard &= scores.mean(axis=(0, 1)) > most_by_chance(
        scores[..., 0].size, np.iscomplexobj(heard)
    )
    powers = ((scores - 1) / energies)[..., is_heard].mean(axis=0).sum(axis=1)
    share = powers @ known.chip_energies / noise.clean
    return int(delays[is_heard][-1]) + 1 if share > _HARMFUL_SHARE else layout.paths


def _correlate(
    layout: Layout,
    chips: NDArray[Any],
    weights: NDArray[Any],
    shapes: NDArray[Any],
    means: NDArray[Any],
    starts: Indices,
    delays: Indices,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """X' W y, (antennas, K, delays), and about the diagonal of X' W X, for some symbols."""
    late = delayed(layout, shapes, delays)
    places = starts[:, None] + np.arange(late.shape[3])
    windows = np.pad(chips * weights, ((0, 0), (0, delays[-1]))).take(places, axis=1)
    amplitudes = means.reshape(len(means), -1).conj().T
    shape = len(chips), *late.shape[:2], -1, late.shape[3]
    if layout.subcarriers:
        windows = windows[:, :, None] * layout.phases(starts, delays).conj()[..., None]
    sums = times(amplitudes, windows.reshape(len(chips), len(means), -1)).reshape(shape)
    powers = np.abs(means) ** 2 * np.sum(np.abs(shapes) ** 2, axis=0)
    energies = np.einsum("tkd,t->k", powers, weights[starts + len(shapes) // 2])
    return (sums * late.conj()).sum(axis=(2, 4)), energies[:, None]

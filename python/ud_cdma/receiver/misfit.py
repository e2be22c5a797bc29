# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks in a fit's residual for what the fit left out: changing taps, and later paths."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .equaliser import cancel
from .estimate import Estimate
from .layout import Layout
from .symbols import SoftSymbols

# Noise passes each test as often as a normal variable passes so many deviations: 3e-7.
_DEVIATIONS = 5
# Paths are looked for this far beyond the last.
_LATER_DELAYS = 32
# They are reported if they are this share of what the receiver takes for noise: 0.5 dB.
_HARMFUL_SHARE = 0.1


class LongChannelWarning(RuntimeWarning):
    """The channel has paths beyond the frame's `paths`."""


def is_significant(scores: NDArray[Any], is_complex: bool) -> bool:
    """Whether these squares of normal variables have a mean over 1 (Wilson and Hilferty)."""
    spread = 2 / (9 * scores.size * (1 + is_complex))
    return bool(scores.mean() > (1 - spread + _DEVIATIONS * np.sqrt(spread)) ** 3)


def paths_heard(layout: Layout, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols) -> int:
    """`layout.paths`, or more if the residual holds the users' chips at later delays."""
    residual = cancel(layout, heard, estimate, known)[0]
    sent = layout.place(np.einsum("lkd,tkd->ktl", known.shapes, known.means)).conj()
    noise = np.empty(layout.length)
    noise[:] = np.mean(np.abs(residual) ** 2)
    if len(layout.pilot_at):
        noise[layout.clean_at] = np.mean(np.abs(residual[:, layout.clean_at]) ** 2)
    if not noise.all():
        return layout.paths
    residual, powers = residual / noise, np.abs(sent) ** 2
    last = min(layout.paths + _LATER_DELAYS, layout.subcarriers or layout.length)
    shares = np.zeros(last + 1)
    for delay in range(layout.paths, last):
        if layout.subcarriers:
            turns = layout.phases(np.arange(layout.length), np.array([delay]))[:, 0]
            sums, energies = sent @ (residual * turns.conj()).T, powers @ (1 / noise)
        else:
            sums = sent[:, :-delay] @ residual[:, delay:].T
            energies = powers[:, :-delay] @ (1 / noise[delay:])
        energies = np.maximum(energies, np.finfo(float).tiny)
        scores = np.abs(sums) ** 2 / energies[:, None]
        if is_significant(scores, np.iscomplexobj(heard)):
            shares[delay] = (scores - 1).sum() / heard.size
    return int(np.flatnonzero(shares)[-1]) + 1 if shares.sum() > _HARMFUL_SHARE else layout.paths

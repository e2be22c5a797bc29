# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise, from what a fit leaves of the clean chips and of those that data reach."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import Layout

# Chips in single precision hold no less noise than about this share of their power.
_LEAST_SHARE = 1e-10
# The decoders' own account of what they are unsure of is trusted to this share.
_UNSURE_ERROR = 0.2
# Noise passes a test as often as a normal variable passes so many deviations: 3e-7.
_DEVIATIONS = 5


def most_by_chance(scores: float, is_complex: bool) -> float:
    """For the mean of so many squared normal variables of power 1 (Wilson and Hilferty)."""
    spread = 2 / (9 * scores * (1 + is_complex))
    return float((1 - spread + _DEVIATIONS * spread**0.5) ** 3)


def least_noise(heard: NDArray[Any]) -> float:
    """A floor for the mean of |n|^2, which is positive even if nothing is heard."""
    return _LEAST_SHARE * float(np.vdot(heard, heard).real) / heard.size or 1e-30


class Noise(NamedTuple):
    """The mean of |n|^2 in the two kinds of chip. In `data`, unsure symbols count as noise."""

    clean: float
    data: float

    def weigh(self, clean: NDArray[Any], data: NDArray[Any]) -> NDArray[Any]:
        return clean * (1 / self.clean) + data * (1 / self.data)


class Residual(NamedTuple):
    """The energy in the clean chips and in the others, and how many chips hold each."""

    energies: NDArray[np.float64]
    counts: NDArray[np.float64]
    antennas: int

    @classmethod
    def of(cls, layout: Layout, chips: NDArray[Any]) -> Residual:
        clean = chips[:, layout.clean_at]
        part, whole = np.vdot(clean, clean).real, np.vdot(chips, chips).real
        counts = np.array([clean.size, chips.size - clean.size], float)
        return cls(np.array([part, max(whole - part, 0)]), counts, len(chips))

    def less(self, *fitted: float) -> Residual:
        """Without the dimensions that a fit took from each kind, at each antenna."""
        return self._replace(counts=np.maximum(self.counts - self.antennas * np.array(fitted), 1))

    def noise(self, unsure: float, least: float) -> Noise:
        """Joins the two kinds' accounts of the noise, each weighed by the inverse of its variance.

        `unsure` is the power that the symbols' variances should leave in a chip of data.
        """
        clean, data = np.maximum(self.energies / np.maximum(self.counts, 1), least)
        doubt = np.hypot(data / np.sqrt(self.counts[1]), _UNSURE_ERROR * unsure)
        by_data = max(data - unsure, min(doubt, data))
        weight = self.counts[0] * (doubt / clean) ** 2
        noise = float((weight * clean + by_data) / (weight + 1))
        return Noise(noise, max(float(data), noise))

    def cost(self, noise: Noise) -> float:
        """Minus the log-likelihood of this residual, as complex noise, less a constant."""
        return float(np.sum(self.energies / noise + self.counts * np.log(noise)))

    def least_cost(self, least: float) -> float:
        """The cost as the white noise that fits it best."""
        power = max(self.energies.sum() / self.counts.sum(), least)
        return self.cost(Noise(power, power))

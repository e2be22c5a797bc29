# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver is told of the channel, and what it finds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Noise alone reaches a likelihood ratio of e^x at most once in e^x frames.
SURE_LLR = 15


class Told(NamedTuple):
    """None stands for what must be found."""

    taps: NDArray[Any] | None = None  # as in an `Estimate`
    noise_var: float | None = None
    activity: NDArray[Any] | None = None  # (senders,): the chance that each sends; None if all do

    @property
    def knows_who_sends(self) -> bool:
        return self.activity is None or bool(np.all((self.activity == 0) | (self.activity == 1)))


@dataclass(frozen=True, eq=False)
class Estimate:
    """One frame's channel. Its `steps` are equal parts of the frame: 1 if the taps hold still."""

    taps: NDArray[Any]  # (steps, antennas, senders, paths)
    error: NDArray[Any]  # (senders, paths): the mean square error of each tap
    noise_var: float  # per real dimension, without what that error adds
    activity: NDArray[Any]  # (senders,): the probability that each one sends
    evidence: float = np.inf  # the log of how much likelier the pilots are than as noise alone
    memory: Any = None  # what the estimator keeps for the next round

    @cached_property
    def powers(self) -> NDArray[np.float64]:
        """(senders,): the power that an antenna hears for a chip of energy 1."""
        steps, antennas = self.taps.shape[:2]
        return np.einsum("sakp,sakp->k", self.taps, self.taps.conj()).real / (steps * antennas)

    def detector_noise(self, chip_energies: NDArray[Any] | float, is_complex: bool = True) -> float:
        """`noise_var` and the taps' error, for senders whose chips have these mean energies."""
        unexplained = np.sum(self.error.sum(axis=1) * chip_energies)
        return self.noise_var + float(unexplained) / (1 + is_complex)

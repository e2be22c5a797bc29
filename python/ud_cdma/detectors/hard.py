# SPDX-License-Identifier: GPL-3.0-or-later
"""From chips to bits, by any detector in the registry."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codes import Code
from ..model import checked_or_none
from . import inputs
from .detecting import Detecting, warn_of_invalid
from .interface import Bits, Decisions
from .sorter import Symbols, by_axis
from .table import DETECTORS, Entry

_UNRESOLVED_SHARE = 0.05  # above it, `detect` warns


class UnresolvedWarning(RuntimeWarning):
    """Many decisions are not known to be the nearest word."""


class Detector(Detecting):
    """A detector set up for one code. Unlike `detect`, it counts the doubtful symbols.

    `detector` is a name, or an `Entry` for an algorithm that is not in the registry.
    """

    def __init__(
        self,
        code: Code,
        detector: str | Entry = "fda-plus",
        *,
        noise_var: float | None = None,
        max_tries: int | None = None,
        impl: str = "auto",
        modulation: str = "bpsk",
        threads: int = 1,
    ) -> None:
        if isinstance(detector, Entry):
            name, entry = detector.label, detector
        else:
            name, entry = detector, DETECTORS[checks.choice("detector", detector, DETECTORS)]
        self.noise_var = checked_or_none("noise_var", noise_var)
        self.max_tries = checked_or_none("max_tries", max_tries)
        super().__init__(code, name, entry, modulation, threads, impl)
        if entry.needs_noise_var and noise_var is None:
            raise ValueError(
                f"noise_var=None: detector={name!r} needs the noise variance; "
                "noise_variance(code, ebn0_db) gives it"
            )

    def __call__(
        self,
        chips: ArrayLike,
        gains: ArrayLike | None = None,
        *,
        out: Bits | None = None,
        priors: ArrayLike | None = None,
    ) -> Decisions:
        """As `detect`. `out` is an array to reuse for the bits."""
        symbols, bare = self.check(chips, gains, priors)
        found = self.decide(symbols, out)
        return found._replace(bits=found.bits[0]) if bare else found

    def decide(self, symbols: Symbols, out: Bits | None = None) -> Decisions:
        bits = inputs.check_out(out, (len(symbols.chips), self.bits))
        if self._native:
            return Decisions(bits, *self._native.detect(*symbols, self.noise_var or 0, bits))
        if self._by_codewords:
            llrs, invalid = self._by_codewords(symbols, self.noise_var)
            bits[:] = llrs > 0
            return Decisions(bits, np.zeros(len(bits), bool), invalid)
        bits[:] = 0
        unresolved, valid = np.zeros((2, len(bits)), bool)
        places = by_axis(bits, self.modulation)
        for rows, axes, observation in self._observations(symbols):
            found = self.entry.algorithm(observation, self.max_tries)
            places[rows, axes] = np.reshape(found.bits, (len(rows), -1, *places.shape[2:]))
            unresolved[rows] |= np.asarray(found.unresolved, bool)
            valid[rows] = True
        bits[:] = self.modulation.relabel(bits)
        return Decisions(bits, unresolved, int((~valid).sum()))


def detect(
    code: Code,
    chips: ArrayLike,
    detector: str = "fda-plus",
    *,
    gains: ArrayLike | None = None,
    noise_var: float | None = None,
    max_tries: int | None = None,
    impl: str = "auto",
    modulation: str = "bpsk",
    priors: ArrayLike | None = None,
    threads: int = 1,
) -> Bits:
    """Decides the users' bits from y = C diag(h) x + n, x being their points.

    Args:
        chips: y, (symbols, L) or (symbols, antennas, L).
        gains: h, real or complex. None for all 1, a number, (K,) or (symbols, K); with antennas,
            (antennas, K) or (symbols, antennas, K); and (symbols, antennas, L, K) if they differ
            from chip to chip. A last axis of 1 is common to all users.
        noise_var: the variance of n per real dimension. Some detectors need it.
        max_tries: the cap on a detector's retries; None for its default.
        impl: "cpp", "python", or "auto" for C++ where there is one.
        modulation: "bpsk", "qpsk", "4pam" or "16qam", of m = 1, 2, 2 or 4 bits.
        priors: (symbols, K m) log-likelihood ratios, positive for bit 1, to weigh in.
        threads: how many cores the C++ detectors may use. No result changes.

    Returns:
        (symbols, K m) bits, user 0's first.

    A symbol with NaN, infinite or huge input gives zeros, and a warning counts such symbols. There
    is a warning too if over 5% are unresolved; a `Detector` says which.
    """
    decide = Detector(
        code,
        detector,
        noise_var=noise_var,
        max_tries=max_tries,
        impl=impl,
        modulation=modulation,
        threads=threads,
    )
    bits, unresolved, invalid = decide(chips, gains, priors=priors)
    warn_of_invalid(invalid)
    if (count := np.count_nonzero(unresolved)) > _UNRESOLVED_SHARE * len(unresolved):
        warnings.warn(
            f"{count} of {len(unresolved)} symbols are unresolved: detector={decide.name!r} could "
            f"not prove its word the nearest on code={code.name}, so their bits may be wrong",
            UnresolvedWarning,
            stacklevel=2,
        )
    return bits

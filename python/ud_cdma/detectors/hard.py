# SPDX-License-Identifier: GPL-3.0-or-later
"""From chips to bits, by any detector in the registry."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codes import AnyCode
from ..model import checked_or_none
from . import inputs
from .detecting import Detecting, warn_of_invalid
from .interface import Bits, Decisions, Found
from .sorter import Symbols, by_axis
from .table import DETECTORS, Entry

_UNRESOLVED_SHARE = 0.05  # above it, `detect` warns


class UnresolvedWarning(RuntimeWarning):
    """Many decisions are not known to be the nearest word, or some have a rival just as near."""


class Detector(Detecting):
    """A detector set up for one code. Unlike `detect`, it flags the unresolved symbols.

    `detector` is a name, or an `Entry` for an algorithm that is not in the registry.
    """

    def __init__(
        self,
        code: AnyCode,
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
        return self.decide_with_ties(symbols, out)[0]

    def decide_with_ties(self, symbols: Symbols, out: Bits | None = None) -> tuple[Decisions, int]:
        """Also counts the unresolved symbols whose word has a rival just as near."""
        bits = inputs.check_out(out, (len(symbols.chips), self.bits))
        if self._native:
            unresolved, invalid, ties = self._native.detect(*symbols, self.noise_var or 0, bits)
            return Decisions(bits, unresolved, invalid), ties
        if self._algorithm is None:
            llrs, invalid, tied = self._by_codewords(symbols, self.noise_var)
            bits[:] = llrs > 0
            return Decisions(bits, tied, invalid), int(tied.sum())
        bits[:] = 0
        unresolved, tied, valid = np.zeros((3, len(bits)), bool)
        places = by_axis(bits, self.modulation)
        for rows, axes, observation in self._observations(symbols):
            found = self._algorithm(observation, self.max_tries)
            places[rows, axes] = np.reshape(found.bits, (len(rows), -1, *places.shape[2:]))
            unresolved[rows] |= np.asarray(found.unresolved, bool)
            tied[rows] |= found.tied if isinstance(found, Found) else False
            valid[rows] = True
        bits[:] = self.modulation.relabel(bits)
        return Decisions(bits, unresolved, int((~valid).sum())), int(tied.sum())


def detect(
    code: AnyCode,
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
        threads: how many cores the C++ detectors may use. No result changes, but for unresolved
            words where `noise_var` is None or too low.

    Returns:
        (symbols, K m) bits, user 0's first.

    A symbol with NaN, infinite or huge input gives zeros, and a warning counts such symbols. There
    is a warning too if over 5% are unresolved, or any has two words that are equally near; a
    `Detector` says which.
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
    symbols, bare = decide.check(chips, gains, priors)
    (bits, unresolved, invalid), ties = decide.decide_with_ties(symbols)
    warn_of_invalid(invalid)
    count = np.count_nonzero(unresolved)
    if ties or count > _UNRESOLVED_SHARE * len(unresolved):
        reason = f"detector={decide.name!r} could not prove its word the nearest"
        if ties:
            reason = f"in {ties} another word is just as near"
        advice = (
            f". Ties recur if the code is not uniquely decodable with modulation={modulation!r} "
            "and these gains"
        )
        warnings.warn(
            f"{count} of {len(unresolved)} symbols are unresolved: {reason} on code={code.name}, "
            f"so their bits may be wrong{advice if ties else ''}",
            UnresolvedWarning,
            stacklevel=2,
        )
    return bits[0] if bare else bits

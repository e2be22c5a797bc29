"""From chips to bits, by any detector in the table."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..codes import Code, check_code
from ..model import checked_or_none
from . import inputs
from .interface import Bits, Decisions
from .table import DETECTORS, Entry

IMPLEMENTATIONS = ("auto", "cpp", "python")


class Detector:
    """A detector set up for one code. Unlike `detect`, it counts the doubtful symbols.

    `detector` is a name, or an `Entry` for an algorithm that is not in the table.
    """

    def __init__(
        self,
        code: Code,
        detector: str | Entry = "fda-plus",
        *,
        noise_var: float | None = None,
        max_tries: int | None = None,
        impl: str = "auto",
    ) -> None:
        self.code = check_code(code)
        if isinstance(detector, Entry):
            self.name, self.entry = detector.label, detector
        else:
            self.name = checks.choice("detector", detector, DETECTORS)
            self.entry = DETECTORS[self.name]
        self.noise_var = checked_or_none("noise_var", noise_var)
        self.max_tries = checked_or_none("max_tries", max_tries)
        if checks.choice("impl", impl, IMPLEMENTATIONS) == "cpp" and not self.entry.has_cpp:
            raise ValueError(
                f"impl='cpp': detector={self.name!r} is in Python only; use 'auto' or 'python'"
            )
        if self.entry.needs_noise_var and noise_var is None:
            raise ValueError(
                f"noise_var=None: detector={self.name!r} needs the noise variance; "
                "noise_variance(code, ebn0_db) gives it"
            )
        self._native = None
        if self.entry.has_cpp or self.entry.needs_lattice:  # the C++ side checks the code
            planned = self.name if self.entry.has_cpp else "nda"
            native = _native.detector(code.native, planned, self.max_tries or 0)
            self._native = native if self.entry.has_cpp and impl != "python" else None

    def __call__(
        self, chips: ArrayLike, gains: ArrayLike | None = None, *, out: Bits | None = None
    ) -> Decisions:
        """As `detect`. `out` is an array to reuse for the bits."""
        rows, bare = inputs.check_chips(self.code, chips)
        gain_rows = inputs.check_gains(self.code, gains, np.iscomplexobj(rows), len(rows))
        if self.entry.needs_lattice:
            inputs.require_common(gain_rows, self.name)
        bits = inputs.check_out(out, (len(rows), self.code.users))
        if self._native:
            unresolved, invalid = self._native.detect(rows, gain_rows, self.noise_var or 0, bits)
        else:
            bits[:] = 0
            unresolved, invalid = np.zeros(len(rows), bool), len(rows)
            for selected, observation in inputs.batches(self.code, rows, gain_rows, self.noise_var):
                decisions = self.entry.algorithm(observation, self.max_tries)
                bits[selected], unresolved[selected] = decisions.bits, decisions.unresolved
                invalid -= len(selected)
        return Decisions(bits[0] if bare else bits, unresolved, invalid)


def detect(
    code: Code,
    chips: ArrayLike,
    detector: str = "fda-plus",
    *,
    gains: ArrayLike | None = None,
    noise_var: float | None = None,
    max_tries: int | None = None,
    impl: str = "auto",
) -> Bits:
    """Decides the bits x of y = C diag(h) x + n: (symbols, L) to (symbols, K).

    Args:
        gains: h. None for all 1, a number, (K,), (symbols, K) or (symbols, 1); real or complex.
        noise_var: the variance of n per real dimension. Some detectors need it.
        max_tries: the cap on a detector's retries; None for its default.
        impl: "cpp", "python", or "auto" for C++ where there is one.

    A symbol with NaN, infinite or huge input gives zeros, and a warning counts such symbols.
    """
    decide = Detector(code, detector, noise_var=noise_var, max_tries=max_tries, impl=impl)
    bits, _, invalid = decide(chips, gains)
    warn_of_invalid(invalid)
    return bits


def warn_of_invalid(symbols: int) -> None:
    if symbols:
        warnings.warn(
            f"{symbols} symbol(s) had NaN, infinite or huge chips, or unusable gains, "
            "and gave zeros",
            RuntimeWarning,
            stacklevel=3,
        )

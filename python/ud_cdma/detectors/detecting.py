# SPDX-License-Identifier: GPL-3.0-or-later
"""What the hard and the soft detector share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, model
from ..codes import AnyCode, Code, check_code, check_linear
from . import inputs
from .message_passing import MessagePassing
from .sorter import Symbols, observations
from .table import DETECTORS, Entry

IMPLEMENTATIONS = ("auto", "cpp", "python")


class Detecting:
    """Checks the input, and hands it to the C++ detector or to the entry's algorithm."""

    max_tries: int | None = None
    noise_var: Any

    def __init__(
        self, code: AnyCode, name: str, entry: Entry, modulation: str, threads: int, impl: str
    ) -> None:
        self.code, self.name, self.entry = check_code(code), name, entry
        self.modulation = code.points(modulation)
        self.threads = model.checked("threads", threads)
        self.impl = checks.choice("impl", impl, IMPLEMENTATIONS)
        if impl == "cpp" and not entry.has_cpp:
            raise ValueError(
                f"impl='cpp': detector={name!r} is in Python only; use 'auto' or 'python'"
            )
        # In Python, an algorithm takes the linear model. Without either, the factor graph serves.
        self._algorithm = entry.algorithm if isinstance(code, Code) else None
        if self._algorithm is None:
            self._by_codewords = MessagePassing(code, self.modulation, name, self.max_tries)
        self._connect()
        if not self._native:
            self.validate()

    @property
    def bits(self) -> int:
        """For each symbol."""
        return self.code.users * self.modulation.bits

    def validate(self, gains: NDArray[Any] | None = None, priors: bool = False) -> None:
        """Raises what a symbol with these checked gains would, without decoding one."""
        if self._algorithm is None:
            return
        chips = np.zeros((1, 1 if gains is None else gains.shape[1], self.code.chips), "c8")
        symbols = Symbols(chips, gains, np.zeros((1, self.bits)) if priors else None)
        list(self._observations(symbols))

    def _connect(self) -> None:
        self._native: Any = None
        if self.entry.has_cpp and self.impl != "python":
            common = self.code.native, self.modulation.name, self.threads, self.name
            self._native = (
                _native.soft_detector(*common)
                if self.entry.soft
                else _native.detector(*common, self.max_tries or 0)
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._connect()

    def check(
        self, chips: ArrayLike, gains: ArrayLike | None, priors: ArrayLike | None
    ) -> tuple[Symbols, bool]:
        """The input with all its axes, and whether it was one bare symbol."""
        array = checks.numeric_array("chips", chips)
        rows = inputs.check_chips(self.code, array, self.modulation)
        if priors is not None and not self.noise_var and not self.entry.soft:
            raise ValueError(f"noise_var={self.noise_var}: priors need it, to be weighed")
        symbols = Symbols(
            rows,
            inputs.check_gains(self.code, gains, rows, array.ndim == 3),
            inputs.check_priors(priors, len(rows), self.bits),
        )
        return symbols, array.ndim == 1 and array.size > 0

    def decide(self, symbols: Symbols) -> tuple[Any, ...]:
        """A call, for input that is checked. The last item counts the invalid symbols."""
        raise NotImplementedError

    @cached_property
    def _signed(self) -> tuple[NDArray[np.int8], Code] | None:
        """If negating some chips makes the code a family's: the signs, and that code."""
        code = check_linear(self.code)
        signs = np.array(_native.chip_signs(code.native), np.int8)
        return (signs, Code(code.matrix * signs[:, None])) if signs.size else None

    def _observations(self, symbols: Symbols) -> Iterator[tuple[NDArray[np.intp], slice, Any]]:
        code = check_linear(self.code)
        if self.entry.has_cpp and self._signed:
            signs, code = self._signed
            symbols = symbols._replace(chips=symbols.chips * signs)
        for rows, axes, seen in observations(code, self.modulation, symbols, self.noise_var):
            _native.check_interruption()
            like = "nda" if self.entry.needs_lattice else "ml"  # whose limits it shares
            seen.plan(self.name if self.entry.has_cpp else like)
            for given, flag, what in (
                (seen.matrix, "takes_dense", "this modulation, matrix or number of antennas"),
                (seen.priors, "takes_priors", "priors"),
            ):
                if given is not None and not getattr(self.entry, flag):
                    able = (name for name, entry in DETECTORS.items() if getattr(entry, flag))
                    raise ValueError(
                        f"detector={self.name!r} cannot take {what}, as its Entry has no "
                        f"{flag}=True: use {', '.join(able)}"
                    )
            yield rows, axes, seen


def warn_of_invalid(symbols: int) -> None:
    if symbols:
        warnings.warn(
            f"{symbols} symbol(s) had NaN, infinite or huge chips, or unusable gains, "
            "and gave zeros",
            RuntimeWarning,
            stacklevel=3,
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's detector, in any of its documented forms, as sweeps, tests and the loop call it.

They all call `detect(chips, noise_var, gains, priors)`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..codes import AnyCode
from . import inputs
from .hard import Detector
from .interface import Decisions
from .table import Entry

AnyDetector = str | Entry | Callable[..., Any]
"""One of ours by name, an `Entry` of one's own, or a function in some `Form`."""

HardDetect = Callable[[NDArray[Any], float, Any, Any], Decisions]
SoftDetect = Callable[[NDArray[Any], float, Any, Any], NDArray[Any]]


class PartError(ValueError):
    """A part of one's own has failed. From `sim.run`, its `result` has the counts until then."""

    result: Any = None


class Form(Enum):
    """How a user's function is called. The last gives extrinsic LLRs, and the others bits."""

    DETECT = "function(code, chips, gains=..., noise_var=...)"
    CHIPS = "function(chips)"
    LOOP = "function(chips, noise_var, gains, priors)"


def form_of(function: Callable[..., Any], usual: Form) -> Form:
    """By its parameters. Where they fit several forms or none, it is the caller's `usual` one."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function need not have one
        return usual
    if list(signature.parameters)[:1] == ["code"]:
        return Form.DETECT

    def takes(*arguments: None, **keywords: None) -> bool:
        try:
            signature.bind(*arguments, **keywords)
        except TypeError:
            return False
        return True

    fits = {
        Form.DETECT: takes(None, None, gains=None, noise_var=None),
        Form.LOOP: takes(*[None] * 4) and (usual is Form.LOOP or "priors" in signature.parameters),
        Form.CHIPS: takes(None),
    }
    return next((form for form in (usual, *fits) if fits[form]), usual)


def as_hard(
    detector: AnyDetector,
    code: AnyCode,
    *,
    modulation: str = "bpsk",
    max_tries: int | None = None,
    usual: Form = Form.DETECT,
) -> HardDetect:
    """Gives checked `Decisions`, from chips and gains as `detect` takes them."""
    if not callable(detector):
        ours = Detector(code, detector, noise_var=1, max_tries=max_tries, modulation=modulation)

        def by_entry(chips: NDArray[Any], noise_var: float, gains: Any, priors: Any) -> Decisions:
            ours.noise_var = noise_var
            return ours(chips, gains, priors=priors)

        return by_entry

    form, points = form_of(detector, usual), code.points(modulation)
    # A function need not know of modulations until it meets one.
    options = {} if points.name == "bpsk" else {"modulation": points.name}

    def by_function(chips: NDArray[Any], noise_var: float, gains: Any, priors: Any) -> Decisions:
        # Other detectors get the same arrays, and need them intact.
        chips, gains = chips.copy(), None if gains is None else gains.copy()
        if form is Form.DETECT:
            result = detector(code, chips, gains=gains, noise_var=noise_var, **options)
        elif form is Form.CHIPS:
            result = detector(chips)
        else:
            rows = inputs.check_chips(code, chips, points)
            gains = inputs.check_gains(code, gains, rows, chips.ndim == 3)
            result = as_soft(detector, code, modulation)(rows, noise_var, gains, priors) > 0
        try:
            return _decisions(_result_of(detector), result, (len(chips), code.users * points.bits))
        except ValueError as error:
            raise PartError(str(error)) from None

    return by_function


def as_soft(function: Callable[..., Any], code: AnyCode, modulation: str) -> SoftDetect:
    """Gives checked extrinsic LLRs, from the arguments of a `coding.LoopDetector`."""
    what, bits = _result_of(function), code.users * code.points(modulation).bits
    if form_of(function, Form.LOOP) is not Form.LOOP:
        raise ValueError(
            f"{what} is hard decisions, and the decoders need soft ones: give {Form.LOOP.value}, "
            "which returns extrinsic LLRs"
        )

    def checked(chips: NDArray[Any], noise_var: float, gains: Any, priors: Any) -> NDArray[Any]:
        llrs = np.asarray(function(chips, noise_var, gains, priors))
        if llrs.shape != (len(chips), bits) or llrs.dtype.kind not in "if":
            raise PartError(
                f"{what} has shape {llrs.shape} and dtype {llrs.dtype}: "
                f"must be LLRs of shape (symbols, users), here {len(chips), bits}"
            )
        return llrs

    return checked


def _result_of(function: Callable[..., Any]) -> str:
    return f"the result of detector={getattr(function, '__name__', type(function).__name__)!r}"


def _decisions(what: str, result: Any, shape: tuple[int, int]) -> Decisions:
    if not isinstance(result, Decisions):
        result = Decisions(result, np.zeros(shape[0], bool))
    bits, unresolved = np.asarray(result.bits), np.asarray(result.unresolved)
    if bits.shape not in (shape, (shape[0] * shape[1],)) or bits.dtype.kind not in "biuf":
        raise ValueError(
            f"{what} has shape {bits.shape} and dtype {bits.dtype}: "
            f"must be bits of shape (symbols, users), here {shape}"
        )
    if unresolved.shape != shape[:1] or not np.isin(unresolved, (0, 1)).all():
        raise ValueError(
            f"{what} has unresolved of shape {unresolved.shape} and dtype {unresolved.dtype}: "
            f"must be True or False for each symbol, here {shape[:1]}"
        )
    invalid = checks.integer(f"{what}: invalid", result.invalid, 0, shape[0])
    return Decisions(checks.bits(what, bits).reshape(shape), unresolved.astype(bool), invalid)

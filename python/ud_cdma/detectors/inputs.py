"""Checks chips and gains, and sorts symbols by the kind of detection that they need."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import Code
from .interface import Observation

HUGE_CHIP = 1e6  # times the gain; beyond it, single precision cannot tell codewords apart
_COMMON_TOLERANCE = 1e-6
_SYMBOLS_AT_ONCE = 8192


def check_chips(code: Code, chips: ArrayLike) -> tuple[NDArray[Any], bool]:
    """(symbols, L) in single precision, and whether it was one bare symbol."""
    rows, bare = checks.symbol_rows("chips", chips, code.chips)
    if rows.dtype == bool:
        raise TypeError("chips has dtype bool: must be real or complex numbers")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(rows, "c8" if np.iscomplexobj(rows) else "f4"), bare


def check_gains(
    code: Code, gains: ArrayLike | None, complex_chips: bool, symbols: int | None = None
) -> NDArray[np.complex64] | None:
    """Gains as (1 or symbols, 1 or K). Without `symbols`, only constant gains are allowed."""
    if gains is None:
        return None
    array = checks.numeric_array("gains", gains)
    shapes: list[tuple[int, ...]] = [(), (code.users,)]
    if symbols is not None:
        shapes += [(symbols, code.users), (symbols, 1)]
    if array.shape not in shapes:
        raise ValueError(
            f"gains has shape {array.shape}: must be a number, or have shape "
            + " or ".join(map(str, shapes[1:]))
        )
    with np.errstate(over="ignore"):
        rows = np.ascontiguousarray(np.atleast_2d(array), np.complex64)
    if array.ndim < 2 and not (np.isfinite(rows).all() and rows.any()):
        raise ValueError(f"{checks.describe('gains', gains)}: must be finite, and not all zero")
    if not complex_chips and rows.imag[np.isfinite(rows)].any():
        raise ValueError(
            f"{checks.describe('gains', gains)} is complex, but the chips are real: "
            "give complex chips, or real gains"
        )
    return rows


def check_out(out: Any, shape: tuple[int, int]) -> NDArray[np.uint8]:
    if out is None:
        return np.empty(shape, np.uint8)
    if not (
        isinstance(out, np.ndarray)
        and out.flags.carray
        and (out.dtype, out.shape) == (np.uint8, shape)
    ):
        raise ValueError(
            f"{checks.describe('out', out)}: must be a writeable, contiguous uint8 array "
            f"of shape {shape}"
        )
    return out


def require_common(gains: NDArray[Any] | None, detector: str) -> None:
    if gains is not None and not is_common(gains[np.isfinite(gains).all(axis=1)]).all():
        raise ValueError(
            f"gains differ between users, but detector={detector!r} quantises the chips, "
            "which needs one common gain: use fda-plus or ml"
        )


def is_common(gains: NDArray[Any]) -> NDArray[np.bool_]:
    first = gains[:, :1]
    return np.asarray((np.abs(gains - first) <= _COMMON_TOLERANCE * np.abs(first)).all(axis=1))


def batches(
    code: Code, chips: NDArray[Any], gains: NDArray[Any] | None, noise_var: float | None
) -> Iterator[tuple[NDArray[np.intp], Observation]]:
    """Row numbers and scaled symbols, those with a common gain apart. Skips invalid symbols."""
    for start in range(0, len(chips), _SYMBOLS_AT_ONCE):
        rows = slice(start, start + _SYMBOLS_AT_ONCE)
        own_gains = np.ones((1, 1)) if gains is None else gains[rows] if len(gains) > 1 else gains
        for selected, observation in _sort(code, chips[rows], own_gains, noise_var):
            yield start + selected, observation


def _sort(
    code: Code, chips: NDArray[Any], gains: NDArray[Any], noise_var: float | None
) -> Iterator[tuple[NDArray[np.intp], Observation]]:
    gains = gains.astype(complex) if np.iscomplexobj(chips) else gains.real.astype(float)
    with np.errstate(all="ignore"):
        common = is_common(gains)
        level = np.sqrt(np.mean(np.abs(gains) ** 2, axis=1))
        divisor = np.where(common, gains[:, 0], level)[:, None]
        scaled, gains = chips / divisor, gains / divisor
        variance = np.broadcast_to((noise_var or 0) / level**2, len(chips))
        valid = (np.abs(scaled.view(float)) <= HUGE_CHIP).all(axis=1)
    valid &= np.isfinite(level)
    for unit_gain in (True, False):
        rows = np.flatnonzero(valid & (common == unit_gain))
        if not rows.size:
            continue
        variances = None if noise_var is None else variance[rows]
        if unit_gain:
            yield rows, Observation(code, scaled[rows].real, None, variances)
        else:
            own_gains = np.broadcast_to(gains, (len(chips), code.users))[rows]
            yield rows, Observation(code, scaled[rows], own_gains, variances)

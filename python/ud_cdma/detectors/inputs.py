# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks chips, gains and priors, and gives them the axes that the detectors take."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import AnyCode
from ..model import PARAMETERS, Modulation


def check_chips(code: AnyCode, chips: ArrayLike, points: Modulation) -> NDArray[Any]:
    """(symbols, antennas, L) in single precision."""
    array = checks.numeric_array("chips", chips)
    if array.ndim != 3:
        array = checks.symbol_rows("chips", array, code.chips)[0][:, None]
    most = int(PARAMETERS["antennas"].high)
    if not (1 <= array.shape[1] <= most and array.shape[2] == code.chips):
        raise ValueError(
            f"chips has shape {array.shape}: must be (symbols, 1 to {most} antennas, "
            f"{code.chips} chips), or (symbols, {code.chips})"
        )
    if array.dtype == bool:
        raise TypeError("chips has dtype bool: must be real or complex numbers")
    is_complex = np.iscomplexobj(array)
    if has_complex_chips(code, points) and array.size and not is_complex:
        raise TypeError(
            f"chips has dtype {array.dtype}: must be complex for code={code.name} "
            f"with modulation={points.name!r}"
        )
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, "c8" if is_complex else "f4")


def has_complex_chips(code: AnyCode, points: Modulation) -> bool:
    return points.axes == 2 or code.is_complex


def check_gains(
    code: AnyCode, gains: ArrayLike | None, chips: NDArray[Any], antenna_axis: bool
) -> NDArray[np.complex64] | None:
    """(1 or symbols, antennas, 1 or L, 1 or K), for checked `chips`."""
    if gains is None:
        return None
    array = checks.numeric_array("gains", gains)
    sizes = {"symbols": len(chips), "antennas": chips.shape[1], "chips": code.chips}
    sizes["users"] = code.users
    forms = ["", "users", "symbols users", "symbols chips users", " ".join(sizes)]
    if antenna_axis:
        forms[2:4] = "antennas users", "symbols antennas users"
    axes = forms[array.ndim].split() if array.ndim < len(forms) else None
    shared = [(), (), ("users",), *[("symbols", "users")] * 2]  # the axes that may have size 1
    if axes is None or any(
        got != sizes[axis] and not (got == 1 and axis in shared[array.ndim])
        for axis, got in zip(axes, array.shape, strict=True)
    ):
        named = (", ".join(f"{sizes[axis]} {axis}" for axis in form.split()) for form in forms[1:])
        raise ValueError(
            f"gains has shape {array.shape}: must be a number, or have shape "
            + " or ".join(f"({form})" for form in named)
        )
    shape = [array.shape[axes.index(axis)] if axis in axes else 1 for axis in sizes]
    with np.errstate(over="ignore"):
        rows = array.astype(np.complex64, copy=False).reshape(shape)
    if "symbols" not in axes and not (np.isfinite(rows).all() and rows.any()):
        raise ValueError(f"{checks.describe('gains', gains)}: must be finite, and not all zero")
    if np.iscomplexobj(array) and not np.iscomplexobj(chips) and rows.imag[np.isfinite(rows)].any():
        raise ValueError(
            f"{checks.describe('gains', gains)} is complex, but the chips are real: "
            "give complex chips, or real gains"
        )
    if shape[1] != sizes["antennas"]:
        rows = rows.repeat(sizes["antennas"], axis=1)
    return np.ascontiguousarray(rows)


def check_priors(priors: ArrayLike | None, symbols: int, bits: int) -> NDArray[np.float32] | None:
    """(symbols, bits)."""
    if priors is None:
        return None
    array = checks.numeric_array("priors", priors)
    if array.shape not in ((bits,), (symbols, bits)):
        raise ValueError(
            f"priors has shape {array.shape}: must be ({symbols} symbols, {bits} bits) "
            f"or ({bits} bits)"
        )
    if array.dtype.kind in "bc":
        raise TypeError(f"priors has dtype {array.dtype}: must be real log-likelihood ratios")
    for place in np.argwhere(np.isnan(array))[:1].tolist():
        raise ValueError(f"priors{place}=nan: must be a log-likelihood ratio; 0 says nothing")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(np.broadcast_to(array, (symbols, bits)), np.float32)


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

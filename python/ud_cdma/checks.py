# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Every error names the parameter, its value and what is allowed."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_SEED = 2**64 - 1


def describe(name: str, value: object) -> str:
    """`name=value`, shortened where the value is long."""
    if isinstance(value, (np.ndarray, np.generic)) and value.size <= 16:
        value = value.tolist()
    return f"{name}={reprlib.repr(value)}"


@contextmanager
def errors_of(source: object, *others: type[Exception]) -> Iterator[None]:
    """A ValueError inside, or one of the `others`, becomes a ValueError that names `source`."""
    kinds: tuple[type[Exception], ...] = (ValueError, *others)
    try:
        yield
    except kinds as error:
        raise ValueError(f"{source}: {error}") from None


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """A whole number in range. A float such as 1e6 counts as one."""
    limits = f"of {low} or more" if high is None else f"from {low} to {high}"
    problem = f"{describe(name, value)}: must be a whole number {limits}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    whole = isinstance(value, numbers.Integral) or float(value).is_integer()
    result = math.floor(value) if whole else None
    if result is None or result < low or (high is not None and result > high):
        raise ValueError(problem)
    return int(result)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in range."""
    limits = f" of {low:g} or more" if math.isfinite(low) else ""
    if math.isfinite(high):
        limits = f" from {low:g} to {high:g}"
    problem = f"{describe(name, value)}: must be a finite number{limits}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    result = float(value)
    if not (math.isfinite(result) and low <= result <= high):
        raise ValueError(problem)
    return result


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (numbers.Integral, np.bool_)) or value not in (0, 1):
        raise TypeError(f"{describe(name, value)}: must be True or False")
    return bool(value)


def flag_or_none(name: str, value: Any) -> bool | None:
    return None if value is None else flag(name, value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{describe(name, value)}: must be one of {', '.join(allowed)}")
    return value


def seed(value: Any) -> int:
    """The given seed, or a fresh one for None."""
    if value is None:
        return int(np.random.SeedSequence().generate_state(1, np.uint64)[0])
    return integer("seed", value, 0, MAX_SEED)


def is_complex(chip_type: Any) -> bool:
    return choice("chip_type", chip_type, ("float", "complex")) == "complex"


def user_ids(value: Any, users: int) -> list[int]:
    problem = (
        f"{describe('user_ids', value)}: must list at least one user "
        f"from 0 to {users - 1}, each at most once"
    )
    if isinstance(value, (str, bytes)) or not isinstance(value, Iterable):
        raise TypeError(problem)
    try:
        ids = [integer("user_ids", user, 0, users - 1) for user in value]
    except (TypeError, ValueError) as error:
        raise type(error)(problem) from None
    if not ids or len(set(ids)) < len(ids):
        raise ValueError(problem)
    return ids


def numeric_array(name: str, value: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{describe(name, value)}: rows must all have one length") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{describe(name, value)}: must hold numbers, not dtype {array.dtype}")
    return array


def symbol_rows(name: str, value: ArrayLike, width: int) -> tuple[NDArray[Any], bool]:
    """`value` as (symbols, width), and whether it was one bare symbol."""
    array = numeric_array(name, value)
    if array.shape in ((0,), (width,)):
        return array.reshape(-1, width), array.size > 0
    if array.ndim != 2 or array.shape[1] != width:
        hint = f"; reshape a flat stream with .reshape(-1, {width})" if array.ndim == 1 else ""
        raise ValueError(f"{name} has shape {array.shape}: must be (symbols, {width}){hint}")
    return array, False


def bits(name: str, array: NDArray[Any]) -> NDArray[np.uint8]:
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        stray = array[(array != 0) & (array != 1)]
        if stray.size:
            raise ValueError(
                f"{name} holds {stray[0]}: each item must be one bit, 0 or 1. "
                "Unpack packed bytes, and map -1 and +1 to 0 and 1"
            )
    return np.ascontiguousarray(array.real, np.uint8)

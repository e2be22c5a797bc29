# SPDX-License-Identifier: GPL-3.0-or-later
"""Reduces symbols to the simplest equivalent real systems: the reference for `channel_view`.

Antennas whose gains are common to all users are combined. If the columns are then real, I and Q
are two systems apart. The bits of a symbol are ordered (axis, user, bit of the axis).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._native import tuning
from ..codes import Code
from ..model import Modulation
from .interface import Observation, stacked

HUGE_CHIP = 1e6  # times the gain; beyond it, single precision cannot tell codewords apart
_ENTRIES_AT_ONCE = 2**22  # of the symbols' matrices: 64 MB if complex
_SYMBOLS_IN_CACHE = 8192  # 1 MB of chips at L = 16


class Symbols(NamedTuple):
    """Checked input, with the axes of `inputs`."""

    chips: NDArray[Any]
    gains: NDArray[Any] | None = None
    priors: NDArray[Any] | None = None


def by_axis(values: NDArray[Any], points: Modulation) -> NDArray[Any]:
    """A view of (symbols, K * bits) as (symbols, axes, K, bits of an axis)."""
    users = values.shape[1] // points.bits
    return values.reshape(len(values), users, points.axes, points.axis_bits).swapaxes(1, 2)


def observations(
    code: Code, points: Modulation, symbols: Symbols, noise_var: float | None
) -> Iterator[tuple[NDArray[np.intp], slice, Observation]]:
    """Each with the numbers of its symbols and its axes. Invalid symbols are left out."""
    chips, gains, priors = symbols
    if gains is None:
        gains = np.ones((1, chips.shape[1], 1, 1))
    entries = chips.shape[1] * code.matrix.size * points.bits
    step = min(max(1, _ENTRIES_AT_ONCE // entries), _SYMBOLS_IN_CACHE)
    for start in range(0, len(chips), step):
        rows = slice(start, start + step)
        own_gains = gains[rows] if len(gains) > 1 else gains
        own_priors = (
            None if priors is None else priors[rows].clip(-tuning.max_prior, tuning.max_prior)
        )
        batch = Symbols(chips[rows], own_gains, own_priors)
        for chosen, axes, observation in _sorted(code, points, batch, noise_var):
            yield start + chosen, axes, observation


def _sorted(
    code: Code, points: Modulation, symbols: Symbols, noise_var: float | None
) -> Iterator[tuple[NDArray[np.intp], slice, Observation]]:
    chips, gains, priors = symbols
    assert gains is not None
    gains = gains.astype(complex) if np.iscomplexobj(chips) else gains.real.astype(float)
    with np.errstate(all="ignore"):
        gains, code = gains * code.scales, code.pattern
        first = gains[:, :, :1, :1]
        common = (np.abs(gains - first) <= tuning.common_tolerance * np.abs(first)).all(
            axis=(1, 2, 3)
        )
        real = (common | ~gains.imag.any(axis=(1, 2, 3))) & np.isrealobj(code.matrix)
        level = np.sqrt((np.abs(gains) ** 2).mean(axis=(2, 3)).sum(axis=1))[:, None, None]
        gains = gains / level[..., None]
        scaled = chips / level * np.sqrt(points.bits)  # so each column has a user's energy
        combined = (scaled * gains[:, :, :1, 0].conj()).sum(axis=1, keepdims=True)
        variances = np.broadcast_to((noise_var or 0) * points.bits / level**2, (len(chips), 1, 1))

    for is_common, is_real in product((True, False), repeat=2):
        of_this_kind = (common == is_common) & (real == is_real)
        if not of_this_kind.any():
            continue
        heard = combined if is_common else scaled
        apart = is_real and points.axes == 2
        parts = [heard.real, heard.imag][: 1 if is_real and not apart else 2]
        usable = (np.abs(parts) <= HUGE_CHIP).all(axis=(0, 2, 3)) & np.isfinite(level).ravel()
        if priors is not None:
            usable &= ~np.isnan(priors).any(axis=1)
        rows = np.flatnonzero(usable & of_this_kind)
        if not rows.size:
            continue
        own = None if is_common else gains[rows] if len(gains) > 1 else gains
        whole = _system(
            code, points, own.real if is_real and own is not None else own, len(rows), apart
        )
        whole = replace(whole, noise_var=None if noise_var is None else variances[rows, 0, 0])
        for axis in range(2 if apart else 1):
            axes = slice(axis, axis + 1) if apart else slice(None)
            seen = (parts[axis] if is_real else heard)[rows].reshape(len(rows), -1)
            one = replace(whole, chips=seen if is_real or whole.matrix is None else stacked(seen))
            if priors is not None:
                known = by_axis(priors[rows], points)[:, axes]
                one = replace(one, priors=known.reshape(len(rows), -1).astype(float))
            yield rows, axes, one


def _system(
    code: Code, points: Modulation, gains: NDArray[Any] | None, symbols: int, apart: bool
) -> Observation:
    """The channel's part of an observation."""
    weights = (points.weights * np.sqrt(points.bits)).reshape(points.axes, 1, -1)
    weights = weights[:1].real if apart else weights
    flat = gains is None or gains.shape[1:3] == (1, 1)
    if flat and weights.size == 1 and np.isrealobj(code.matrix):
        by_user = None if gains is None else np.broadcast_to(gains[:, 0, 0], (symbols, code.users))
        return Observation(code, np.empty(0), by_user, None)
    arrived = code.matrix * (np.ones((1, 1, 1, 1)) if gains is None else gains)
    columns = arrived[..., None, :, None] * weights
    matrix = columns.reshape(len(arrived), -1, code.users * weights.size)
    matrix = stacked(matrix) if np.iscomplexobj(matrix) else matrix
    paired, circular = points.axis_bits == 2, len(weights) == 2
    return Observation(code, np.empty(0), None, None, matrix, paired, circular)

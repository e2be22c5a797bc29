# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a frame into symbols that are free of each other, as the detectors take them.

With echoes, symbol t is heard in a window of L + paths - 1 chips, and so are its neighbours:

    y_t = A x_t + the sum over d of A_d x_(t-d) + n

The neighbours' means are subtracted. What is unsure of them is taken for Gaussian noise, and
whitened together with n. That leaves y = A x + n again, with a dense A, for any detector. A linear
one then gives the LMMSE estimate from the window.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .estimate import Estimate
from .fitting import times
from .layout import Indices, Layout
from .noise import least_noise
from .regressors import pilot_columns
from .symbols import SoftSymbols

# A call for each kind costs about as much as copying its matrix for so many rows, on 16x33.
_LEAST_RUN = 4


class Equalised(NamedTuple):
    """Symbols as `detect` takes them, unless `dense`.

    Then the gains are the whole matrix, with the code in it: they have a column for each of the
    users' shapes, and a symbol may have any number of chips.
    """

    chips: NDArray[Any]  # (symbols, antennas, L)
    gains: NDArray[Any]  # (1 or symbols, antennas, K), or that with an axis of L before K
    noise_var: float  # per real dimension, with the estimate's error
    dense: bool = False


class Equaliser:
    """The equalising stage. Yours may be any function with the arguments of a call to this."""

    def __call__(
        self, layout: Layout, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols
    ) -> Equalised:
        """For one frame, (antennas, length)."""
        noise_var = detector_noise(heard, estimate, known)
        if not layout.echo:
            chips = layout.windows(heard).swapaxes(0, 1)
            return Equalised(chips, gains(layout, estimate.taps), noise_var)
        responses = Responses(layout, estimate.taps, known)
        windows = layout.windows(responses.residual(heard)) + responses.expected
        filters = responses.whitening(noise_var)
        matrices = filtered(filters, responses.matrices).transpose(0, 2, 3, 1)
        rows = by_kind(as_real(windows.swapaxes(0, 1)), filters.swapaxes(1, 2), responses.kinds)
        chips = rows.view(windows.dtype).reshape(windows.swapaxes(0, 1).shape)
        if len(filters) > 1:
            matrices = np.ascontiguousarray(matrices, "c8").take(responses.kinds, axis=0)
        return Equalised(chips, matrices, noise_var, dense=True)


def detector_noise(heard: NDArray[Any], estimate: Estimate, known: SoftSymbols) -> float:
    """The noise and the estimate's error, per real dimension."""
    noise_var = estimate.detector_noise(known.chip_energies, np.iscomplexobj(heard))
    return max(
        noise_var, least_noise(heard), least_noise(estimate.taps) * known.chip_energies.sum()
    )


def gains(layout: Layout, taps: NDArray[Any]) -> NDArray[Any]:
    """As in `Equalised`, for a layout that has no echoes."""
    taps = layout.taps_at(taps, layout.data_at)
    if layout.subcarriers:
        phases = layout.phases(layout.data_at, np.arange(layout.paths))
        if taps.shape[1] == 1:
            return phases[:, None] @ taps[:, 0].swapaxes(2, 3)
        return np.einsum("tlp,tlakp->talk", phases, taps)
    return taps[:, 0, ..., 0] if taps.shape[1] == 1 else taps[..., 0].swapaxes(1, 2)


class Responses:
    """How the symbols of one frame are heard. Symbols of one *kind* have the same taps."""

    def __init__(self, layout: Layout, taps: NDArray[Any], known: SoftSymbols) -> None:
        self._layout, self._taps, self._known = layout, taps, known
        self.kinds = np.arange(len(layout.data_at))
        if layout.subcarriers or layout.is_fine(len(taps)):
            self._row_taps = layout.taps_at(taps, layout.heard_at)
        else:
            self._row_taps, self.kinds = taps[:, None], layout.step_at(layout.centres, len(taps))

    @cached_property
    def matrices(self) -> NDArray[Any]:
        """(kinds, K D, antennas, L + echo): the columns of A."""
        if self._layout.subcarriers:
            columns = gains(self._layout, self._taps)[..., None] * self._known.shapes
            return columns.reshape(*columns.shape[:3], -1).transpose(0, 3, 1, 2)
        return self._columns([0])

    @cached_property
    def expected(self) -> NDArray[Any]:
        """(antennas, symbols, L + echo): A times each symbol's mean."""
        means = self._known.means.reshape(len(self.kinds), -1)
        kinds, columns, *window = self.matrices.shape
        rows = by_kind(means, self.matrices.reshape(kinds, columns, -1), self.kinds)
        return rows.reshape(len(rows), *window).swapaxes(0, 1)

    def residual(self, heard: NDArray[Any]) -> NDArray[Any]:
        """The frame without its pilots and the symbols' means."""
        layout, left = self._layout, heard.copy()
        pilots = pilot_columns(layout, range(1))
        taps = self._taps.reshape(*self._taps.shape[:2], -1)
        for places, columns in (layout.clean_at, pilots.clean), (layout.mixed_at, pilots.mixed):
            steps = layout.step_at(places, len(taps))
            left[:, places] -= by_kind(columns, taps.swapaxes(1, 2), steps).T
        layout.subtract(left, self.expected)
        return left

    def whitening(self, noise_var: float, *, only_later: bool = False) -> NDArray[np.float64]:
        """(kinds, rows, rows): real filters that leave white noise of `noise_var` in a window."""
        length = len(self._known.shapes)
        later = range(length, length + self._layout.echo, length)
        columns = self._columns([*later] if only_later else [*later, *(-n for n in later)])
        columns = as_real(on_each_axis(columns, self._known)) / np.sqrt(noise_var)
        return _native.whitening_filters(columns.swapaxes(1, 2) @ columns)

    def _columns(self, shifts: list[int]) -> NDArray[Any]:
        """`matrices` for symbols that start so many chips after the window, one after another."""
        shapes, taps = self._known.shapes, self._row_taps
        rows, delays = np.arange(self._layout.heard_at.shape[1]), np.arange(self._layout.paths)
        chips = rows - delays[:, None] - np.array(shifts, np.intp)[:, None, None]
        chips[(chips < 0) | (chips > len(shapes))] = len(shapes)  # where a zero is put
        late = np.concatenate([shapes, 0 * shapes[:1]]).T.take(chips, axis=2)
        late = late.transpose(2, 1, 0, 3, 4)  # (shifts, K, D, paths, rows)
        if taps.shape[1] == 1:
            columns = taps[:, :, :, :, None].transpose(0, 1, 3, 4, 2, 5) @ late
        else:
            columns = np.einsum("trakp,skdpr->tskdar", taps, late)
        return columns.reshape(len(columns), math.prod(columns.shape[1:4]), *columns.shape[4:])


def by_kind(rows: NDArray[Any], matrices: NDArray[Any], kinds: Indices) -> NDArray[Any]:
    """Each row times the matrix of its kind, or the only one. `kinds` must be sorted."""
    if len(matrices) == 1:
        return times(rows, matrices[0])
    if len(rows) < _LEAST_RUN * len(matrices):
        return (rows[:, None] @ matrices[kinds])[:, 0]
    runs = np.split(rows, np.searchsorted(kinds, np.arange(1, len(matrices))))
    return np.concatenate([times(*each) for each in zip(runs, matrices, strict=True)])


def on_each_axis(columns: NDArray[Any], known: SoftSymbols) -> NDArray[Any]:
    """A's columns for real unknowns of variance 1, which stand for what is unsure."""
    sizes = np.tile(np.sqrt(known.variances).ravel(), columns.shape[1] // known.variances.size)
    columns = columns * sizes[:, None, None]
    if np.iscomplexobj(known.means):
        return np.concatenate([columns, 1j * columns], axis=1) * 0.5**0.5
    return columns


def filtered(filters: NDArray[Any], windows: NDArray[Any]) -> NDArray[Any]:
    """Each kind's filter on its windows, (kinds, any number, antennas, chips)."""
    rows = as_real(windows) @ filters.swapaxes(1, 2)
    return (rows.view(complex) if np.iscomplexobj(windows) else rows).reshape(windows.shape)


def as_real(windows: NDArray[Any]) -> NDArray[np.float64]:
    """The last two axes as one real one, each imaginary part following its real part."""
    windows = np.ascontiguousarray(windows, np.result_type(windows, float))
    real = windows.view(float)
    return real.reshape(*real.shape[:-2], math.prod(real.shape[-2:]))

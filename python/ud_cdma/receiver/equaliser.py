# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a frame into symbols that are free of each other, as the detectors take them.

With echoes, symbol t is heard in a window of L + paths - 1 chips, and so are its neighbours:

    y_t = A x_t + the sum over d of A_d x_(t-d) + n

The neighbours' means are subtracted. What is unsure of them is taken for Gaussian noise, and
whitened together with n. That leaves y = A x + n again, with a dense A, for any detector. A linear
one then gives the LMMSE estimate from the window.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .estimate import Estimate
from .layout import Layout
from .noise import least_noise
from .regressors import Regressors, add_symbols, delayed
from .symbols import SoftSymbols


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
        noise_var = detector_noise(layout, heard, estimate, known)
        if not layout.echo:
            return Equalised(
                heard[:, layout.data_at].swapaxes(0, 1), gains(layout, estimate), noise_var
            )
        residual, own, matrices = cancel(layout, heard, estimate, known)
        windows = (residual[:, layout.heard_at] + own).swapaxes(0, 1)
        filters = whitening(matrices, known, noise_var, known.variances, known.variances)
        steps = layout.step_at(layout.centres, len(matrices))
        matrices = filtered(filters, np.moveaxis(matrices, 3, 1))
        if len(matrices) == 1:
            chips = filtered(filters, windows[None])[0]
        else:
            chips, matrices = filtered(filters[steps], windows[:, None])[:, 0], matrices[steps]
        return Equalised(chips, np.moveaxis(matrices, 1, 3), noise_var, dense=True)


def detector_noise(
    layout: Layout, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols
) -> float:
    """The noise and the estimate's error, per real dimension."""
    energy = float(np.mean(layout.pilots[:, :1] ** 2)) if layout.pilots.size else 0
    return max(estimate.detector_noise(energy, np.iscomplexobj(heard)), least_noise(heard))


def gains(layout: Layout, estimate: Estimate) -> NDArray[Any]:
    """As in `Equalised`, for a layout that has no echoes."""
    taps = estimate.taps.swapaxes(2, 3)
    if len(taps) > 1:
        taps = taps[layout.step_at(layout.centres, len(taps))]
    if not layout.subcarriers:
        return taps[:, :, 0]
    return layout.phases(layout.data_at, np.arange(layout.paths))[:, None] @ taps


def cancel(
    layout: Layout, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Subtracts the pilots and the symbols' means from a frame.

    Returns:
        The residual; what was subtracted for each symbol, (antennas, symbols, L + echo); and the
        symbols' matrices, (steps or symbols, antennas, L + echo, K D).
    """
    taps, means = estimate.taps, known.means.reshape(len(known.means), -1)
    if layout.subcarriers:
        matrices = gains(layout, estimate)[..., None] * known.shapes
        steps = np.arange(len(means))
    else:
        shapes = delayed(layout, known.shapes, np.arange(layout.paths))
        matrices = np.einsum("sakp,rkdp->sarkd", taps, shapes)
        steps = layout.step_at(layout.centres, len(taps))
    matrices = matrices.reshape(*matrices.shape[:3], -1)
    if len(matrices) == 1:
        own = means @ matrices[0].swapaxes(1, 2)
    else:
        own = np.einsum("tark,tk->atr", matrices[steps], means)
    expected = np.zeros(heard.shape, own.dtype)
    places = np.concatenate([layout.clean_at, layout.mixed_at])
    pilots = Regressors(layout, known).columns(places, data=False)
    there = taps.reshape(*taps.shape[:2], -1)[layout.step_at(places, len(taps))]
    expected[:, places] = np.einsum("nac,nc->an", there, pilots)
    add_symbols(layout, expected, own)
    return heard - expected, own, matrices


def whitening(
    matrices: NDArray[Any],
    known: SoftSymbols,
    noise_var: float,
    earlier: NDArray[Any],
    later: NDArray[Any],
) -> NDArray[np.float64]:
    """(steps, rows, rows): real filters that leave white noise of `noise_var` in a window.

    `earlier` and `later` are the variances of the symbols before and after it, (K, D).
    """
    steps, antennas, chips, _ = matrices.shape
    columns = np.moveaxis(matrices, 3, 1) / np.sqrt(noise_var)
    if np.iscomplexobj(known.means):  # half of the variance is on each axis
        columns = np.concatenate([columns, 1j * columns], axis=1) * 0.5**0.5
        earlier, later = np.tile(earlier, (2, 1)), np.tile(later, (2, 1))
    columns = _real(columns)
    parts = columns.shape[2] // (antennas * chips)
    shape = steps, antennas, chips * parts, antennas, chips * parts
    before, after = (
        ((columns.swapaxes(1, 2) * each.ravel()) @ columns).reshape(shape)
        for each in (earlier, later)
    )
    covariance = np.zeros(shape)
    length = len(known.shapes) * parts
    for shift in range(length, chips * parts, length):
        covariance[:, :, :-shift, :, :-shift] += before[:, :, shift:, :, shift:]
        covariance[:, :, shift:, :, shift:] += after[:, :, :-shift, :, :-shift]
    rows = columns.shape[2]
    return np.linalg.inv(np.linalg.cholesky(covariance.reshape(steps, rows, rows) + np.eye(rows)))


def filtered(filters: NDArray[Any], windows: NDArray[Any]) -> NDArray[Any]:
    """Each step's filter on its windows, (steps, any number, antennas, chips)."""
    rows = _real(windows) @ filters.swapaxes(1, 2)
    return (rows.view(complex) if np.iscomplexobj(windows) else rows).reshape(windows.shape)


def _real(windows: NDArray[Any]) -> NDArray[np.float64]:
    """The last two axes as one real one, each imaginary part following its real part."""
    windows = np.ascontiguousarray(windows, np.result_type(windows, float))
    return windows.view(float).reshape(*windows.shape[:-2], -1)

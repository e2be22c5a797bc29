# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns X of the estimator's fit: the chips that each user is expected to have sent.

There is a column for each user, trend and delay, in that order. A *trend* is a Legendre polynomial
over the frame, and a tap that changes is a sum of them. X is written out only where pilots are. A
symbol's chips are an amplitude times a fixed shape, so its part takes far less work by symbols.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fitting import times
from .layout import Indices, Layout
from .symbols import SoftSymbols


def trends(layout: Layout, places: NDArray[Any], orders: range) -> NDArray[np.float64]:
    """(places, orders). Each has a mean square of 1 over the frame."""
    if orders == range(1):
        return np.ones((len(places), 1))
    values = np.polynomial.legendre.legvander((2 * places + 1) / layout.length - 1, orders.stop - 1)
    return values[:, orders.start :] * np.sqrt(2 * np.array(orders) + 1)


def delayed(layout: Layout, shapes: NDArray[Any], delays: Indices) -> NDArray[Any]:
    """(K, D, delays, chips): how each shape is heard through a tap of 1 at each delay."""
    shapes, length = shapes.transpose(1, 2, 0), len(shapes)
    if layout.subcarriers:
        return shapes[:, :, None] * layout.phases(np.arange(length), delays).T
    heard = np.zeros((*shapes.shape[:2], len(delays), length + delays[-1]), shapes.dtype)
    for i, delay in enumerate(delays):
        heard[:, :, i, delay : delay + length] = shapes
    return heard


def _gram(columns: NDArray[Any]) -> NDArray[Any]:
    return columns.conj().T @ columns


def _find(places: Indices, starts: Indices, length: int) -> tuple[NDArray[np.bool_], Indices]:
    """Which places are within `length` chips from one of `starts`, and for those, from which."""
    index = np.searchsorted(starts, places, side="right") - 1
    found = places < np.append(starts + length, places.min(initial=0))[index]
    return found, index[found]


class PilotColumns:
    """The pilots' part of X, which is the same in every frame."""

    def __init__(self, layout: Layout, orders: range) -> None:
        self._layout, self._orders = layout, orders
        self.at_symbols = trends(layout, layout.centres, orders)
        self.clean, self.mixed = self._rows(layout.clean_at), self._rows(layout.mixed_at)
        self.clean_energies = np.sum(np.abs(self.clean) ** 2, axis=0)

    @cached_property
    def grams(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return _gram(self.clean), _gram(self.mixed)

    @cached_property
    def data_beside(self) -> tuple[NDArray[np.bool_], Indices, Indices]:
        """At which delays the mixed chips hold data, and there, which symbol and which chip."""
        layout, starts = self._layout, self._layout.data_at[:, 0]
        sent_at = layout.mixed_at[:, None] - np.arange(layout.paths)
        found, symbol = _find(sent_at, starts, layout.data_at.shape[1])
        return found, symbol, sent_at[found] - starts[symbol]

    def _rows(self, places: Indices) -> NDArray[Any]:
        layout, delays = self._layout, np.arange(self._layout.paths)
        sent_at = places[:, None] - delays[: layout.echo + 1]
        found, pilot = _find(sent_at, layout.pilot_at, 1)
        rows = np.zeros((*sent_at.shape, len(layout.pilots), len(self._orders)))
        over_time = trends(layout, sent_at[found], self._orders)
        rows[found] = layout.pilots.T[pilot, :, None] * over_time[:, None]
        rows = rows.transpose(0, 2, 3, 1)
        if layout.subcarriers:
            rows = rows * layout.phases(places, delays)[:, None, None]
        return rows.reshape(len(places), len(layout.pilots) * len(self._orders) * layout.paths)


pilot_columns = lru_cache(maxsize=4)(PilotColumns)


class Regressors:
    def __init__(self, layout: Layout, known: SoftSymbols, orders: range = range(1)) -> None:
        self._layout, self._known, self._orders = layout, known, orders
        self._pilots, self._has_data = pilot_columns(layout, orders), known.means.any()
        self._delays = np.arange(layout.paths)
        self.shape = known.means.shape[1], len(orders), layout.paths

    @cached_property
    def grams(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """X' X over the clean chips, and over all others."""
        clean, others = self._pilots.grams
        if self._has_data:
            others = others + self._gram_of_symbols()
            if len(self._layout.mixed_at):
                both = self._pilots.mixed.T @ self._mixed_rows()
                others += both + both.conj().T
        return clean, others

    @property
    def clean_energies(self) -> NDArray[Any]:
        """The diagonal of the first of `grams`."""
        return self._pilots.clean_energies

    def correlate(self, chips: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """X' y over the same two, (antennas, columns), for y of shape (antennas, length)."""
        layout, pilots = self._layout, self._pilots
        clean = times(pilots.clean.conj().T, chips[:, layout.clean_at].T).T
        others = times(pilots.mixed.conj().T, chips[:, layout.mixed_at].T).T
        if self._has_data:
            amplitudes = self._amplitudes.reshape(len(layout.data_at), -1)
            sums = times(amplitudes.conj().T, layout.windows(chips))
            sums = sums.reshape(len(chips), *self._amplitudes.shape[1:], -1)
            others = others + (sums * self._shapes.conj()).sum(axis=(2, 5)).reshape(len(chips), -1)
        return clean, others

    def residual(self, chips: NDArray[Any], coefficients: NDArray[Any]) -> NDArray[Any]:
        """y - X h, for h of shape (antennas, columns)."""
        layout, pilots, left = self._layout, self._pilots, chips.copy()
        left[:, layout.clean_at] -= times(pilots.clean, coefficients.T).T
        left[:, layout.mixed_at] -= times(pilots.mixed, coefficients.T).T
        if self._has_data:
            users, orders, paths = self.shape
            responses = coefficients.reshape(-1, users, 1, orders, paths, 1) * self._shapes
            if not layout.subcarriers:
                responses = responses.sum(axis=4)
            responses = responses.reshape(len(chips), -1, responses.shape[-1])
            amplitudes = self._amplitudes.reshape(len(layout.data_at), -1)
            layout.subtract(left, times(amplitudes, responses))
        return left

    @cached_property
    def _shapes(self) -> NDArray[Any]:
        """(K, D, 1, paths, L + echo)."""
        return delayed(self._layout, self._known.shapes, self._delays)[:, :, None]

    @cached_property
    def _amplitudes(self) -> NDArray[Any]:
        """(symbols, K, D, trends, 1 or paths): what multiplies those in each symbol."""
        layout, means = self._layout, self._known.means[..., None, None]
        if self._orders == range(1) and not layout.subcarriers:
            return means
        factors = self._pilots.at_symbols[..., None]
        if layout.subcarriers:
            factors = factors * layout.phases(layout.data_at[:, 0], self._delays)[:, None]
        return means * factors[:, None, None]

    def _mixed_rows(self) -> NDArray[Any]:
        """The symbols' part of X in the chips that pilots reach too."""
        found, symbol, chip = self._pilots.data_beside
        chips = (self._known.shapes[chip, ..., None] * self._amplitudes[symbol, ..., 0]).sum(axis=2)
        rows = np.zeros((*found.shape, *self.shape[:2]), chips.dtype)
        rows[found] = chips
        return rows.transpose(0, 2, 3, 1).reshape(len(rows), -1)

    def _gram_of_symbols(self) -> NDArray[Any]:
        """Each entry is a correlation of amplitudes times one of shapes, summed over the lags."""
        starts, length = self._layout.data_at[:, 0], self._layout.data_at.shape[1]
        amplitudes = self._amplitudes.reshape(len(starts), -1)
        shapes = self._shapes.reshape(-1, self._shapes.shape[-1])
        users, orders, paths = self.shape

        def product(of_amplitudes: NDArray[Any], of_shapes: NDArray[Any]) -> NDArray[Any]:
            of_amplitudes = of_amplitudes.reshape(self._amplitudes.shape[1:] * 2)
            both = of_amplitudes * of_shapes.reshape(self._shapes.shape[:-1] * 2)
            both = both.sum(axis=(1, 5)) if both.shape[1] > 1 else both
            return both.reshape(users * orders * paths, -1)

        gram = product(_gram(amplitudes), _gram(shapes.T))
        for lag, shift in enumerate(range(length, shapes.shape[1], length), 1):
            overlaps = starts[lag:] - starts[:-lag] == shift
            part = product(
                (amplitudes[:-lag] * overlaps[:, None]).conj().T @ amplitudes[lag:],
                shapes[:, shift:].conj() @ shapes[:, :-shift].T,
            )
            gram += part + part.conj().T
        return gram

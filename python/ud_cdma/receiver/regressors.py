# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns X of the estimator's fit: the chips that each user is expected to have sent.

There is a column for each user, trend and delay, in that order. A *trend* is a Legendre polynomial
over the frame, and a tap that changes is a sum of them. `columns` writes X out. But a symbol's
chips are an amplitude times a fixed shape, so products with X take far less work by symbols.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .layout import Indices, Layout
from .symbols import SoftSymbols


def trends(shares: NDArray[Any], orders: range) -> NDArray[np.float64]:
    """(places, orders), at these shares of the frame. Each has a mean square of 1."""
    values = np.polynomial.legendre.legvander(2 * shares - 1, orders.stop - 1)
    return values[:, orders.start :] * np.sqrt(2 * np.array(orders) + 1)


def delayed(layout: Layout, shapes: NDArray[Any], delays: Indices) -> NDArray[Any]:
    """(chips, K, D, delays): how each shape is heard through a tap of 1 at each delay."""
    if layout.subcarriers:
        return shapes[..., None] * layout.phases(np.arange(len(shapes)), delays)[:, None, None]
    heard = np.zeros((len(shapes) + delays[-1], *shapes.shape[1:], len(delays)), shapes.dtype)
    for i, delay in enumerate(delays):
        heard[delay : delay + len(shapes), ..., i] = shapes
    return heard


def add_symbols(layout: Layout, chips: NDArray[Any], symbols: NDArray[Any]) -> None:
    """Adds (antennas, symbols, L + echo) to (antennas, length), where they overlap too."""
    length = layout.data_at.shape[1]
    for first in range(0, symbols.shape[2], length):
        part = slice(first, first + length)
        chips[:, layout.heard_at[:, part]] += symbols[..., part]


class Regressors:
    def __init__(self, layout: Layout, known: SoftSymbols, orders: range = range(1)) -> None:
        self._layout, self._known, self._orders = layout, known, orders
        self._delays = np.arange(layout.paths)
        self.shape = known.means.shape[1], len(orders), layout.paths

    def columns(self, places: Indices, *, data: bool = True) -> NDArray[Any]:
        """(places, columns): those rows of X, or without `data` the pilots' part of them."""
        layout, (shapes, means, _) = self._layout, self._known
        sent_at = places[:, None] - self._delays[: layout.echo + 1]
        rows = np.zeros((*sent_at.shape, *self.shape[:2]), np.result_type(shapes, means))
        found, pilot = _find(sent_at, layout.pilot_at, 1)
        rows[found] = layout.pilots.T[pilot, :, None] * self._trends(sent_at[found])[:, None]
        if data:
            found, symbol = _find(sent_at, layout.data_at[:, 0], len(shapes))
            chips = np.sum(shapes[sent_at[found] - layout.data_at[symbol, 0]] * means[symbol], -1)
            rows[found] = chips[..., None] * self._trends(layout.centres[symbol])[:, None]
        rows = np.moveaxis(rows, 1, -1)
        if layout.subcarriers:
            rows = rows * layout.phases(places, self._delays)[:, None, None]
        return rows.reshape(len(places), np.prod(self.shape))

    @cached_property
    def grams(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """X' X over the clean chips, and over all others."""
        clean, pilots = self._pilot_columns
        mixed = self.columns(self._layout.mixed_at)
        data = mixed - pilots
        return _gram(clean), self._gram_of_symbols() + _gram(mixed) - _gram(data)

    def correlate(self, chips: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """X' y over the same two, (antennas, columns), for y of shape (antennas, length)."""
        layout, (clean, pilots) = self._layout, self._pilot_columns
        windows = chips[:, layout.heard_at]
        sums = self._amplitudes.reshape(len(layout.heard_at), -1).conj().T @ windows
        sums = sums.reshape(len(chips), *self._amplitudes.shape[1:], -1)
        of_symbols = np.sum(sums * self._shapes.conj(), axis=(2, 5)).reshape(len(chips), -1)
        of_pilots = chips[:, layout.mixed_at] @ pilots.conj()
        return chips[:, layout.clean_at] @ clean.conj(), of_symbols + of_pilots

    def predict(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """X h: (antennas, columns) to (antennas, length)."""
        layout, (clean, pilots) = self._layout, self._pilot_columns
        antennas, (users, orders, paths) = len(coefficients), self.shape
        responses = coefficients.reshape(antennas, users, 1, orders, paths, 1) * self._shapes
        if not layout.subcarriers:
            responses = responses.sum(axis=4)
        responses = responses.reshape(antennas, -1, layout.heard_at.shape[1])
        symbols = self._amplitudes.reshape(len(layout.heard_at), -1) @ responses
        chips = np.zeros((antennas, layout.length), symbols.dtype)
        chips[:, layout.clean_at] = coefficients @ clean.T
        chips[:, layout.mixed_at] = coefficients @ pilots.T
        add_symbols(layout, chips, symbols)
        return chips

    def _trends(self, places: Indices) -> NDArray[np.float64]:
        return trends((places + 0.5) / self._layout.length, self._orders)

    @cached_property
    def _pilot_columns(self) -> list[NDArray[Any]]:
        places = self._layout.clean_at, self._layout.mixed_at
        return [self.columns(each, data=False) for each in places]

    @cached_property
    def _shapes(self) -> NDArray[Any]:
        """(K, D, 1, paths, L + echo)."""
        heard = delayed(self._layout, self._known.shapes, self._delays)
        return np.moveaxis(heard, 0, -1)[:, :, None]

    @cached_property
    def _amplitudes(self) -> NDArray[Any]:
        """(symbols, K, D, trends, 1 or paths): what multiplies those in each symbol."""
        layout = self._layout
        factors = self._trends(layout.centres)[..., None]
        if layout.subcarriers:
            factors = factors * layout.phases(layout.data_at[:, 0], self._delays)[:, None]
        return self._known.means[..., None, None] * factors[:, None, None]

    def _gram_of_symbols(self) -> NDArray[Any]:
        """Each entry is a correlation of amplitudes times one of shapes, summed over the lags."""
        starts, length = self._layout.data_at[:, 0], self._layout.data_at.shape[1]
        amplitudes = self._amplitudes.reshape(len(starts), -1)
        shapes = self._shapes.reshape(-1, self._shapes.shape[-1])
        size = np.prod(self.shape)

        def product(of_amplitudes: NDArray[Any], of_shapes: NDArray[Any]) -> NDArray[Any]:
            of_amplitudes = of_amplitudes.reshape(self._amplitudes.shape[1:] * 2)
            both = of_amplitudes * of_shapes.reshape(self._shapes.shape[:-1] * 2)
            return both.sum(axis=(1, 5)).reshape(size, size)

        gram = product(_gram(amplitudes), _gram(shapes.T))
        for lag, shift in enumerate(range(length, shapes.shape[1], length), 1):
            overlaps = starts[lag:] - starts[:-lag] == shift
            part = product(
                (amplitudes[:-lag].conj().T * overlaps) @ amplitudes[lag:],
                shapes[:, shift:].conj() @ shapes[:, :-shift].T,
            )
            gram += part + part.conj().T
        return gram


def _gram(columns: NDArray[Any]) -> NDArray[Any]:
    return columns.conj().T @ columns


def _find(places: Indices, starts: Indices, length: int) -> tuple[NDArray[np.bool_], Indices]:
    """Which places are within `length` chips from one of `starts`, and for those, from which."""
    index = np.searchsorted(starts, places, side="right") - 1
    found = places < np.append(starts + length, places.min(initial=0))[index]
    return found, index[found]

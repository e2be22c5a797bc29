# SPDX-License-Identifier: GPL-3.0-or-later
"""From one radio's channel estimate to its chips at a gain of 1."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ...receiver import Estimate
from ...receiver.chip_equaliser import chip_filter
from ..formats.layout import SLOT, Layout
from ..signals import Samples, convolve, power, raised_cosine
from .echoes import DELAYS, FLAT, SPAN
from .tracking import AntennaPath, Known, RadioPath

_PULSE = raised_cosine(DELAYS)
_UNSURE = 0.2  # of what the pilots show, once their neighbours' part is taken off: its error
_EXTRA_NOISE = (1, 4, 16, 64, 256)
_AS_EXPECTED = 1.3  # beyond what a few hundred pilots show by chance
_RIDGE = 1e-3  # the share of the filter that its shortening may have lost
_REACH = 16  # slots each way, whose 128 pilots give the noise to 7%
_SMOOTHING = np.bartlett(2 * _REACH + 1)
_LEAST_SHARE = 0.5  # of the noise that the filter expects, for pilots that have no data near them


class Symbols(NamedTuple):
    """y = C diag(gains) x + n, descrambled: what any detector needs."""

    chips: Samples  # (symbols, L), or (symbols, antennas, L)
    noise_vars: NDArray[Any]  # (symbols,), for each real dimension
    gains: Samples | None = None  # with users in place of L, or None for all 1
    decided: NDArray[np.uint8] | None = None  # bits, from a fuller model than this


class Equalised(NamedTuple):
    """All of a burst's chips."""

    chips: Samples
    noise_vars: NDArray[Any]  # of each slot, for each real dimension
    noise: float  # its mean power in a chip, as measured on the pilots
    real_noise: float  # twice its part in phase with the chips, which is all that a real code meets

    def symbols(self, layout: Layout) -> Symbols:
        places = layout.symbol_chips
        noise_vars = self.noise_vars[places[:, places.shape[1] // 2] // SLOT]
        return Symbols(_native.take_symbols(places, layout.scrambler, self.chips), noise_vars)


def combined(path: RadioPath, rows: list[Samples]) -> Samples:
    """The antennas' first chips, each by its gain and noise, at a gain of 1."""
    trackers = [antenna.tracker for antenna in path.antennas]
    return _native.combine_antennas(trackers, [own.noise for own in trackers], rows, [])[0]


def equalise(path: RadioPath, known: Known, real: bool = False) -> Equalised:
    """The LMMSE estimate of each chip, from the samples and what is known of the other chips.

    `real` chips have the same data at the frequencies f and -f, and only the real part counts.
    """
    noises = [_noise(antenna, known, path.pilots) for antenna in path.antennas]
    heard, direct = [own.heard for own in path.antennas], [own.direct for own in path.antennas]
    trackers = [antenna.tracker for antenna in path.antennas]
    errors, snrs = _native.combine_antennas(trackers, noises, heard, direct)
    noise = 1 / snrs.sum(axis=0)
    first, end = path.pilots.searchsorted(np.array([known.data_start, len(errors)], np.uint32))
    pilots = path.pilots[first:end]
    if path.has_echoes:
        errors, expected = _filtered(path, errors, snrs.mean(axis=1), known.variance, pilots, real)
        # The filter is one for the whole burst, but the noise may vary.
        measured = _around(pilots, _powers(errors[pilots], real), len(noise))
        noise = np.maximum(measured, _LEAST_SHARE * expected * noise)
    whole, real_part, in_phase = _native.errors_at(pilots, errors, known.chips)
    errors += known.chips[: len(errors)]
    return Equalised(errors, noise / 2, real_part if real else whole, in_phase)


def _powers(errors: Samples, real: bool) -> NDArray[Any]:
    return 2 * errors.real**2 if real else power(errors)


def _filtered(
    path: RadioPath,
    errors: Samples,
    snrs: NDArray[Any],
    variance: float,
    pilots: NDArray[np.uint32],
    real: bool,
) -> tuple[Samples, float]:
    """With the filter's loss. Near a null of the channel it also amplifies the errors of the gains
    and taps. Where the pilots show that, it is made for more noise, for as long as that helps."""
    tries: list[tuple[float, Samples, float]] = []
    for extra in _EXTRA_NOISE:
        estimate = _estimate(path, snrs / extra)
        taps, loss = chip_filter(estimate, variance, per_chip=2, pulse=_PULSE, real=real)
        filtered = _up_to_the_end(errors, taps)
        measured = _powers(filtered[pilots], real).mean()
        if tries and not measured < tries[-1][0]:
            break
        tries.append((measured, filtered, loss))
        if measured < _AS_EXPECTED * loss * extra / snrs.sum():
            break
    return tries[-1][1:]


def _up_to_the_end(errors: Samples, taps: NDArray[Any]) -> Samples:
    """Filters a burst's errors, which stop where it does, though their echoes do not. No chip is
    sent after it, so what is missing there is whatever leaves the output at zero."""
    half, count = len(taps) // 2, len(errors)
    filtered = convolve(errors, taps)[half:]
    if missing := min(half, SPAN):
        lags = np.subtract.outer(np.arange(missing), np.arange(missing))
        toeplitz = taps[half + lags] + _RIDGE * taps[half] * np.eye(missing)
        rest = np.linalg.solve(toeplitz, filtered[count:][:missing])
        filtered[count - half : count] -= np.convolve(rest, taps)[:half]
    return filtered[:count]


def _around(pilots: NDArray[np.uint32], values: NDArray[Any], slots: int) -> NDArray[Any]:
    """The mean of the pilots' values around each slot."""
    sums, counts = (
        np.convolve(np.bincount(pilots // SLOT, each, slots), _SMOOTHING)[_REACH:-_REACH]
        for each in (values, None)
    )
    return (sums + values.mean()) / (counts + 1)


def _noise(antenna: AntennaPath, known: Known, pilots: NDArray[np.uint32]) -> NDArray[Any]:
    """In each slot. With echoes the pilots also hold their unknown neighbours, and it takes the
    whole burst to tell the noise from those."""
    noise, data = antenna.tracker.noise, slice(known.data_start // SLOT, None)
    if not antenna.echoes:
        return noise
    # Roughly the share of the pilots' neighbours that are data. The nearest count the most, and are
    # seldom pilots where each group of 8 has one.
    unknown = 15 / 16 * np.mean(np.diff(pilots) > 1) * known.variance
    spill = (power(antenna.echoes.autocorrelation).sum() - 1) * antenna.tracker.power
    shown, clear = noise[data].mean(), noise[: max(1, data.start - _REACH)].mean()
    rest = shown - spill * unknown
    # Where the difference cannot tell more, the preamble does, which has no unknown neighbours.
    return np.full(len(noise), rest if rest > _UNSURE * shown else min(clear, _UNSURE * shown))


def _estimate(path: RadioPath, snrs: NDArray[Any]) -> Estimate:
    """With each antenna scaled to a noise power of 1. That was measured on the pilots, so it holds
    the taps' error already."""
    taps = np.array([(own.echoes or FLAT).taps for own in path.antennas]) * np.sqrt(snrs)[:, None]
    return Estimate(taps[None, :, None], np.zeros((1, len(DELAYS))), 0.5, np.ones(1))

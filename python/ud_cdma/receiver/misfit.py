# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks in a fit's residual for the users' chips at delays that the fit left out."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .equaliser import Responses
from .estimate import Estimate
from .fitting import times
from .layout import Layout
from .noise import Residual, least_noise, most_by_chance
from .regressors import delayed
from .symbols import SoftSymbols

# Paths are looked for this far beyond the last.
_LATER_DELAYS = 32
# They are reported if they are this share of what the receiver takes for noise: 0.5 dB.
_HARMFUL_SHARE = 0.1
# With so many chips of data for each user, such paths add 12 to the mean score, which is else 1.
_CHIPS_PER_USER = 128
# The test on the pilots reads no more, as it factorises a matrix of this size.
_MOST_PILOTS = 1024
# Noise passes this about once in 100,000 frames for each delay that is tried.
_LEAST_LLR = 9
# Below this share of the symbols, the test on them may find nothing.
_MOSTLY_KNOWN = 0.5
# Added to a Gram matrix of diagonal 1, as a user on few subcarriers cannot tell all delays apart.
_RIDGE = 1e-4


class LongChannelWarning(RuntimeWarning):
    """The channel has paths beyond the frame's `paths`."""


class Finding(NamedTuple):
    """What one frame shows."""

    paths: int
    energies: NDArray[Any]  # of `_PilotTest`
    parts: int


class LatePaths:
    """Asks the pilots and the data apart: one user's late pilots can look like another's early
    ones, and the data may be unknown."""

    def __init__(self, layout: Layout, unknown: SoftSymbols) -> None:
        last = min(layout.paths + _LATER_DELAYS, layout.subcarriers or layout.length)
        self._layout = layout
        self._pilots, self._data = _PilotTest(layout, last), _DataTest(layout, unknown, last)

    def examine(self, heard: NDArray[Any], estimate: Estimate, known: SoftSymbols) -> Finding:
        left = Responses(self._layout, estimate.taps, known).residual(heard)
        least, parts = least_noise(heard), len(heard) * (1 + np.iscomplexobj(heard))
        energies = self._pilots.energies(left, least)
        paths = max(self._pilots.paths(energies, parts), self._data.paths(left, least, known))
        if paths == self._layout.paths and known.shares.mean() < _MOSTLY_KNOWN:
            paths = _blind_test(self._layout, left)
        return Finding(paths, energies, parts)

    def paths_heard(self, findings: list[Finding]) -> list[int]:
        """For each frame. Warns of longer channels, which may show only in all frames together."""
        paths, usual = [each.paths for each in findings], self._layout.paths
        if len(paths) > 1 and max(paths) == usual:
            energies = np.mean([each.energies for each in findings], axis=0)
            paths = [self._pilots.paths(energies, findings[0].parts * len(paths))] * len(paths)
        if longer := [each for each in paths if each > usual]:
            warnings.warn(
                f"paths={usual}: in {len(longer)} of {len(paths)} frames the channel is longer, "
                f"which costs errors. It needs paths={max(longer)} or more",
                LongChannelWarning,
                stacklevel=3,
            )
        return paths


def _blind_test(layout: Layout, left: NDArray[Any]) -> int:
    """Needs no pilots and no decisions. Chips that no symbol reaches together are uncorrelated, so
    a symbol's chips correlate with those after its echo only if the echo is longer."""
    if layout.subcarriers:
        return layout.paths
    later = layout.heard_at[:, -1:] + 1 + np.arange(_LATER_DELAYS)
    whole = later[:, -1] < layout.length
    if whole.sum() < _LATER_DELAYS:
        return layout.paths
    own, after = (_standardised(left[:, at[whole]]) for at in (layout.data_at, later))
    scores = np.abs(times(own.conj().T, after)) ** 2 / len(own)
    by_delay = scores.reshape(-1, _LATER_DELAYS).mean(axis=0)
    # A symbol's chips are correlated with each other, so its scores count as fewer.
    gram = times(own.conj().T, own) / len(own)
    independent = own.shape[1] ** 2 / max(np.sum(np.abs(gram) ** 2), own.shape[1])
    shows = by_delay > most_by_chance(independent, is_complex=False)
    return layout.paths + (int(np.flatnonzero(shows)[-1]) + 1 if shows.any() else 0)


def _standardised(chips: NDArray[Any]) -> NDArray[Any]:
    """From (antennas, symbols, n) to (symbols, antennas n), each of mean 0 and power 1."""
    columns = chips.swapaxes(0, 1).reshape(chips.shape[1], -1)
    columns = columns - columns.mean(axis=0)
    return columns / (np.sqrt(np.mean(np.abs(columns) ** 2, axis=0)) + 1e-150)


class _PilotTest:
    """Adds the columns of one delay after another to a fit of the clean chips. If those take more
    of the residual than their share of its dimensions, they hold paths."""

    def __init__(self, layout: Layout, last: int) -> None:
        users, self._paths = len(layout.pilots), layout.paths
        self._places = layout.clean_at[: min(2 * users * (layout.paths + 2) + 64, _MOST_PILOTS)]
        delays = np.arange(max(1, min(last, (len(self._places) - 2) // users)))
        sent = np.pad(layout.pilots, ((0, 0), (0, 1)))
        index = np.full(layout.length + last, -1)  # so that other chips are the 0 after the pilots
        index[layout.pilot_at] = np.arange(len(layout.pilot_at))
        if layout.subcarriers:
            columns = sent[:, index[self._places], None] * layout.phases(self._places, delays)
        else:
            columns = sent[:, index[self._places[:, None] - delays]]
        columns = columns.transpose(1, 2, 0).reshape(len(self._places), -1)
        self._basis = np.linalg.qr(columns, mode="complete")[0][:, users * layout.paths :].conj().T
        self._added = users * np.arange(1, len(delays) - layout.paths + 1)

    def energies(self, left: NDArray[Any], least: float) -> NDArray[Any]:
        """In each dimension that the frame's own fit leaves, over their mean."""
        energies = np.sum(np.abs(times(self._basis, left[:, self._places].T)) ** 2, axis=1) + least
        return energies / energies.mean() if energies.size else energies

    def paths(self, energies: NDArray[Any], parts: int) -> int:
        """By the likelihood ratio of two variances to one. Each energy is of so many real parts."""
        if not len(self._added):
            return self._paths
        added, others = self._added, len(energies) - self._added
        first = np.cumsum(energies)[added - 1] / added
        rest = np.cumsum(energies[::-1])[others - 1] / others
        llrs = -(added * np.log(first) + others * np.log(rest)) * parts / 2
        llrs *= rest < 1 - _HARMFUL_SHARE
        return self._paths + (int(llrs.argmax()) + 1 if llrs.max() > _LEAST_LLR else 0)


class _DataTest:
    """Fits each user's taps at all delays by least squares, alone, as its amplitudes are white."""

    def __init__(self, layout: Layout, unknown: SoftSymbols, last: int) -> None:
        self._layout, self._delays = layout, np.arange(last)
        symbols = -(-_CHIPS_PER_USER * len(layout.pilots) // len(unknown.shapes))
        starts, late = layout.data_at[:symbols, 0], delayed(layout, unknown.shapes, self._delays)
        self._places, self._late = starts[:, None] + np.arange(late.shape[3]), late.conj()
        gram = np.einsum("kdpq,kd->kpq", self._late @ late.swapaxes(2, 3), unknown.variances)
        self._phases = layout.phases(starts, self._delays).conj() if layout.subcarriers else None
        if self._phases is not None:
            gram = gram * (self._phases.T @ self._phases.conj()) / len(starts)
        self._inverse = np.linalg.inv(gram / gram[:, :1, :1] + _RIDGE * np.eye(last))

    def paths(self, left: NDArray[Any], least: float, known: SoftSymbols) -> int:
        residual, means = Residual.of(self._layout, left), known.means[: len(self._places)]
        noise = max(*residual.energies / residual.counts, least)
        energies = np.einsum("kd,lkd->k", np.sum(np.abs(means) ** 2, 0), np.abs(known.shapes) ** 2)
        users = energies > 0
        if not users.any():
            return self._layout.paths
        taps = times(self._inverse, self._correlate(left, means))[..., 0][:, users]
        spreads = noise * self._inverse.diagonal(axis1=1, axis2=2).real[users]
        energies = energies[users, None]
        scores = np.mean(np.abs(taps) ** 2 / (spreads * energies), axis=(0, 1))
        chance = most_by_chance(taps[..., 0].size, np.iscomplexobj(left))
        shows = (scores > chance) & (self._delays >= self._layout.paths)
        tap_powers = (scores - 1) / np.mean(energies / spreads, axis=0)
        if tap_powers[shows].sum() * known.chip_energies[users].sum() < _HARMFUL_SHARE * noise:
            return self._layout.paths
        return int(self._delays[shows][-1]) + 1

    def _correlate(self, chips: NDArray[Any], means: NDArray[Any]) -> NDArray[Any]:
        """(antennas, K, delays, 1)."""
        windows = np.pad(chips, ((0, 0), (0, len(self._delays)))).take(self._places, axis=1)
        late = self._late[:, :, None]
        if self._phases is not None:
            windows, late = windows[:, :, None] * self._phases[..., None], late.swapaxes(2, 3)
        amplitudes = means.reshape(len(means), -1).conj().T
        sums = times(amplitudes, windows.reshape(len(chips), len(means), -1))
        sums = times(late, sums.reshape(len(chips), *late.shape[:3], -1, 1))
        return sums.reshape(*sums.shape[:3], -1, 1).sum(axis=2)

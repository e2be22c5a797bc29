# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a set of users whose words give a frame's chips, where the noise is low enough to tell.

At a high load, the users' chance correlations blur the covariance however low the noise is. So the
covariance only ranks the sets here, and each is tested by detecting its words.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import Code
from ..model import Modulation
from .hard import Detector

Sets = NDArray[np.bool_]  # (sets, K)

# The sets that are kept at each attempt, from an Eb/N0 on. Below 6 dB a wrong set fits as well as
# the right one, and below 20 dB the noise, not the search, makes the errors.
_WIDTHS_FROM_DB = ((6, 32), (20, 512), (20, 8192), (20, 65536))
_MOST_STEPS = 2.5e9  # of a beam, which takes width K^2: a few seconds
_MOST_SEARCHED = 1024  # sets to test, where that takes a search and not just the NDA
_MOST_RIVALS = 8192  # sets to test once one fits a short frame
_NEIGHBOURS = 256  # and a long one
_MOST_REFINEMENTS = 8  # only a cap, as two sets may take turns
_LEAST_LIKELY = 30  # a set whose log-likelihood is this far below the best is dropped
_ANY = 1e300  # a margin that keeps all but the impossible
_ROUNDING = 1e-9  # of the chips' energy: what single precision leaves is far less
_MOST_ENTRIES = 2**23  # of the symbols' matrices together
# A set that lacks a user explains about half of the symbols at most, so these rule it out.
_ENOUGH_SYMBOLS = 16
_RIVAL_BITS = 10  # a set that takes so many more bits is 1,000 times less likely


class Activity(NamedTuple):
    active: NDArray[np.bool_]  # (..., K)
    unresolved: Any  # (...): no set gives the chips, or another may too


class ActivitySearch:
    """For one code, modulation and noise variance."""

    def __init__(self, code: Code, points: Modulation, noise_var: float) -> None:
        self.code, self.points, self.noise_var = code, points, noise_var
        self.detector = Detector(code, noise_var=noise_var, modulation=points.name)
        self.is_lattice = code.matrix.dtype == np.int8 and points.axis_bits == 1
        self.nda = Detector(code, "nda") if self.is_lattice and code.family else None

    def __call__(
        self, chips: NDArray[Any], gains: NDArray[Any], guess: NDArray[Any] | None
    ) -> Activity:
        """`chips` is (symbols, antennas, L), and `gains` (symbols, antennas, 1 or L, K)."""
        if guess is None:
            guess = _Frame(self, chips, gains).likeliest()
        energy = np.mean(np.abs(gains) ** 2) * gains.shape[1] * self.code.bit_energy
        ebn0 = energy / self.points.bits / (2 * self.noise_var + 1e-100)
        widths = [width for db, width in _WIDTHS_FROM_DB if ebn0 >= 10 ** (db / 10)]
        if not widths:
            return Activity(guess, False)
        frame = _Frame(self, chips, gains)
        if (
            frame.obeys_parity(guess)
            and not frame.is_short(guess)
            and frame.fitting(guess[None])[0].size
        ):
            return _least_set(frame, guess)

        likeliest = guess  # each attempt refines the likelihood around the last one's best
        by_nda = frame.is_clean and self.nda is not None
        widest = _MOST_STEPS / self.code.users**2 if by_nda else 8 * _MOST_SEARCHED
        widths = [width for width in widths if width <= widest]
        for width in widths:
            # Few symbols are far from Gaussian, so their likelihood rules nothing out.
            margin = _ANY if frame.is_short(likeliest) else _LEAST_LIKELY
            sets, whole = _likely_sets(*frame.likelihood(likeliest), *frame.parity, width, margin)
            whole &= margin == _ANY
            likeliest = sets[0]
            if not by_nda:
                sets, whole = sets[:_MOST_SEARCHED], whole and len(sets) <= _MOST_SEARCHED
            sets, misfits = frame.fitting(np.unique(np.vstack([sets, guess]), axis=0))
            if not sets.size:
                continue
            # What it takes to describe the frame: the users' words, and the rest as noise.
            bits = sets.sum(axis=1) * len(chips) * self.points.bits
            bits = bits + misfits / (2 * np.log(2) * (self.noise_var + frame.rounding))
            best = sets[bits.argmin()]
            short = frame.is_short(best)
            rivalled = np.sum(bits <= bits.min() + (_ANY if short else _RIVAL_BITS)) > 1
            if not (short or rivalled):
                return _least_set(frame, best)
            if rivalled or whole or width >= min(widths[-1], _MOST_RIVALS):
                return Activity(best, rivalled or (short and not whole))
        of_guess, of_likeliest = frame.misfits(np.array([guess, likeliest]), slice(32))
        return Activity(likeliest if of_likeliest < of_guess else guess, True)


class _Frame:
    """A frame's different symbols. Those that lie on the code's lattice come first."""

    def __init__(self, search: ActivitySearch, chips: NDArray[Any], gains: NDArray[Any]) -> None:
        self.search, self.matrix = search, search.code.matrix * 1.0
        both = np.hstack([chips.reshape(len(chips), -1), gains.reshape(len(gains), -1)])
        different = np.array(list({row.tobytes(): i for i, row in enumerate(both)}.values()))
        # Under power control, the gains are equal in many symbols of a frame, but not in all.
        has_common_gain = (gains == gains[:, :, :1, :1]).all(axis=(1, 2, 3))
        on_lattice = (has_common_gain & gains.any(axis=(1, 2, 3)))[different] & search.is_lattice
        if not on_lattice.all() and on_lattice.sum() < _ENOUGH_SYMBOLS:
            on_lattice[:] = False
        different = np.append(different[on_lattice], different[~on_lattice])
        self.chips, self.gains, self._length = chips[different], gains[different], len(chips)
        self.rounding = _ROUNDING * np.mean(np.abs(chips) ** 2) + 1e-100
        self.unit: NDArray[Any] | None = None  # (symbols, axes, L): their chips at a gain of 1
        self.is_clean = False
        if count := on_lattice.sum():
            axes, common = search.points.axes, self.gains[:count, :, 0, :1]
            power = np.sum(np.abs(common) ** 2, axis=1)
            combined = np.sum(self.chips[:count] * common.conj(), axis=1) / power
            self.unit = np.stack([combined.real, combined.imag][:axes], axis=1) * axes**0.5
            # The lattice's points are 2 apart or more, so at 7 deviations none is rounded wrongly.
            self.is_clean = search.noise_var * axes / power.min() < 1 / 7**2
        self.parity: tuple[Sets, NDArray[np.bool_]] = self._parity()

    def is_short(self, users: NDArray[Any]) -> bool:
        """Whether another set might give these symbols by chance."""
        words = 2 ** (int(users.sum()) * self.search.points.bits)
        return self._length < _ENOUGH_SYMBOLS or len(self.chips) < min(_ENOUGH_SYMBOLS, words)

    def obeys_parity(self, users: NDArray[Any]) -> bool:
        checks, sums = self.parity
        return np.array_equal((checks & users).sum(axis=1) % 2, sums)

    def _parity(self) -> tuple[Sets, NDArray[np.bool_]]:
        """Groups of users, and whether an odd number of each sends.

        A user adds +1 or -1 times its column, which are the same modulo 2. So a sum of chips that
        is whole for each column has the same parity in every symbol. That shows through noise too.
        """
        if self.unit is None:  # all that is known is that a user without a gain is silent
            unheard = np.flatnonzero(~self.gains.any(axis=(0, 1, 2)))
            return unheard[:, None] == np.arange(self.matrix.shape[1]), np.zeros(len(unheard), bool)
        each = np.eye(len(self.matrix))
        weights = np.vstack([each, (each[1:] - each[0]) / 2])
        weights = weights[(weights @ self.matrix % 1 == 0).all(axis=1)]
        signs = np.cos(np.pi * self.unit.reshape(-1, len(each)) @ weights.T)
        # Of noise alone, the mean has a deviation of 1 / sqrt(2 n).
        sure = np.abs(signs.mean(axis=0)) > 4.5 / np.sqrt(2 * len(signs))
        sure |= self.is_clean & (np.abs(signs) > 0.9).all(axis=0)
        return weights[sure] @ self.matrix % 2 == 1, signs.mean(axis=0)[sure] < 0

    def likelihood(self, near: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Q and b of the log-likelihood b'a - a'Qa/2 of the set a, for sets near this one.

        It is that of Gaussian users, to second order: least squares on the whitened covariance.
        """
        points, users = self.search.points, self.matrix.shape[1]
        steady = (self.gains == self.gains[0]).all()
        entries = 2 * points.axes * users * max(self.chips[0].size, points.axes * users // 2)
        count = len(self.chips) if steady else max(1, _MOST_ENTRIES // entries)
        gains, chips = self.gains[: 1 if steady else count], self.chips[:count]
        arrived = (gains * self.matrix).reshape(len(gains), -1, users)
        columns = np.concatenate([arrived, 1j * arrived][: points.axes], axis=2) / points.axes**0.5
        heard = chips.reshape(len(gains), -1, chips[0].size)
        if np.iscomplexobj(columns) or np.iscomplexobj(heard):
            columns = np.concatenate([columns.real, columns.imag], axis=1)
            heard = np.concatenate([heard.real, heard.imag], axis=2)

        powers = np.tile(np.where(near, 0.95, 0.05), points.axes)  # so that either can be wrong
        floor = self.search.noise_var + 1e-6 * np.mean(columns**2)
        covariance = columns * powers @ columns.swapaxes(1, 2) + floor * np.eye(columns.shape[1])
        filters = np.linalg.solve(covariance, columns)
        repeats = heard.shape[1]
        fisher = repeats * np.sum((columns.swapaxes(1, 2) @ filters) ** 2, axis=0) / 2
        noise = repeats * self.search.noise_var * np.sum(filters**2, axis=(0, 1))
        score = (np.sum((heard @ filters) ** 2, axis=(0, 1)) - noise) / 2
        load = (near.sum() + 1) / (users + 2)
        return (
            fisher.reshape(points.axes, users, points.axes, users).sum(axis=(0, 2)),
            score.reshape(points.axes, users).sum(axis=0) + np.log(load / (1 - load)),
        )

    def likeliest(self) -> NDArray[np.bool_]:
        """From all users on, takes the likeliest set near the last until that stays the same."""
        near = np.ones(self.matrix.shape[1], bool)
        for _ in range(_MOST_REFINEMENTS):
            sets = _likely_sets(*self.likelihood(near), *self.parity, _NEIGHBOURS, _LEAST_LIKELY)[0]
            if np.array_equal(sets[0], near):
                break
            near = sets[0]
        return near

    def fitting(self, sets: Sets) -> tuple[Sets, NDArray[Any]]:
        """Those that leave no more than the noise, and what they leave. Most fail at once."""
        misfits, done = np.zeros(len(sets)), 0
        on_lattice = 0 if self.unit is None else len(self.unit)
        while done < len(self.chips) and len(sets):
            last = on_lattice if done < on_lattice else len(self.chips)
            end = min(last, max(4 * done, 1, 128 // len(sets) ** 2))
            misfits += self.misfits(sets, slice(done, end))
            count = end * self.chips[0].size * (1 + np.iscomplexobj(self.chips))
            # Chi-squared passes this once in e^9 at most, by Laurent and Massart's bound.
            limit = (self.search.noise_var + self.rounding) * (count + 6 * count**0.5 + 18)
            sets, misfits, done = sets[misfits <= limit], misfits[misfits <= limit], end
        return sets, misfits

    def misfits(self, sets: Sets, symbols: slice) -> NDArray[Any]:
        """For each set, the energy that is left of these symbols by its nearest words."""
        chips, search = self.chips[symbols], self.search
        step = max(1, _MOST_ENTRIES // 8 // self.gains[symbols].size)
        if len(sets) > step:
            parts = (sets[start : start + step] for start in range(0, len(sets), step))
            return np.concatenate([self.misfits(part, symbols) for part in parts])
        gains = sets[:, None, None, None] * self.gains[symbols]
        on_lattice = self.unit is not None and len(self.unit[symbols]) == len(chips)
        if self.unit is not None and on_lattice and search.nda and self.is_clean:
            # With +1 added for each silent user, the chips are a codeword of the whole code.
            filled = self.unit[symbols] + (~sets @ self.matrix.T)[:, None, None]
            bits = search.nda(filled.reshape(-1, len(self.matrix))).bits
            bits = bits.reshape(*filled.shape[:3], -1).swapaxes(2, 3)
        else:
            every = np.tile(chips, (len(sets), 1, 1))
            flat = gains.reshape(len(every), *gains.shape[2:])
            bits = search.detector(every, flat if flat.shape[2] > 1 else flat[:, :, 0]).bits
        sent = search.points.map(bits.reshape(len(sets), len(chips), 1, -1))
        if gains.shape[3] == 1:
            explained = (gains[..., 0, :] * sent) @ self.matrix.T
        else:
            explained = np.sum(gains * self.matrix * sent[..., None, :], axis=-1)
        return np.sum(np.abs(chips - explained) ** 2, axis=(1, 2, 3))


def _least_set(frame: _Frame, best: NDArray[np.bool_]) -> Activity:
    """Goes from a set that fits to the smallest that does, which is the likeliest by far.

    Near full load most points of the lattice are codewords, so a few users too many can fit every
    symbol of a frame: the other users' bits make up for them.
    """
    checks, sums = frame.parity
    while frame.is_clean and best.sum() > len(frame.matrix):
        likelihood, silent = frame.likelihood(best), np.eye(len(best), dtype=bool)[~best]
        within = np.vstack([checks, silent]), np.append(sums, np.zeros(len(silent), bool))
        subsets, _ = _likely_sets(*likelihood, *within, _NEIGHBOURS, _LEAST_LIKELY)
        others, _ = _likely_sets(*likelihood, checks, sums, _NEIGHBOURS, _LEAST_LIKELY)
        sets = np.vstack([subsets, others])
        sets = frame.fitting(sets[(sets.sum(axis=1) <= best.sum()) & (sets != best).any(axis=1)])[0]
        if not sets.size:
            break
        if sets.sum(axis=1).min() == best.sum():
            return Activity(best, True)
        best = sets[sets.sum(axis=1).argmin()]
    return Activity(best, False)


def _likely_sets(
    quadratic: NDArray[Any],
    linear: NDArray[Any],
    checks: Sets,
    sums: NDArray[Any],
    width: int,
    margin: float,
) -> tuple[Sets, bool]:
    """A beam search, the surest user first, among the sets that obey the parity checks.

    Gives the sets, the likeliest first, and whether the beam had room for all within `margin`
    of its log-likelihood.
    """
    # 2 (a - 1/2)^2 is the same for 0 and 1, and keeps the undecided users between them.
    covariance = np.linalg.inv(quadratic + 4 * np.eye(len(linear)))
    mean = covariance @ (linear + 2)
    order = np.argsort(-np.abs(mean - 0.5) / covariance.diagonal())
    whitening = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(order, order)]))
    centre, ending = whitening @ mean[order], _by_last_user(checks[:, order], sums)

    sets, costs, whole = np.zeros((1, len(order)), np.float32), np.zeros(1), True
    for user, row in enumerate(whitening.astype(np.float32)):
        _native.check_interruption()
        both = costs[:, None] + ((sets @ row - centre[user])[:, None] + [0, row[user]]) ** 2 / 2
        if (check := ending.get(user)) is not None:
            due = (sets @ check[:-1] + check[-1]).astype(int) % 2
            both[np.arange(len(both)), 1 - due] = np.inf
        likely = np.count_nonzero(both <= both.min() + margin)
        kept = np.argsort(both, axis=None)[: min(likely, width)]
        sets, costs, whole = sets[kept // 2], both.ravel()[kept], whole and likely <= width
        sets[:, user] = kept % 2
    return sets[:, np.argsort(order)] == 1, whole


def _by_last_user(checks: Sets, sums: NDArray[Any]) -> dict[int, NDArray[np.bool_]]:
    """Adds checks to each other until no two end with the same user. Each has its sum appended."""
    ending: dict[int, NDArray[np.bool_]] = {}
    for row in np.column_stack([checks, sums]):
        while row[:-1].any():
            last = int(np.flatnonzero(row[:-1])[-1])
            if last not in ending:
                ending[last] = row
            row = row ^ ending[last]
    return ending

# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise of importance sampling: a mixture that is pushed towards where errors begin.

Two words' chips differ by 2Cz, so ML errs once the noise passes the *shift* Cz. The mixture has:

- the true noise, which bounds every weight;
- broad noise, which finds a detector that errs where ML would not;
- noise about the shortest shifts, as far as a search can list them;
- for a matrix of -1, 0 and +1, noise about the short vectors of the lattice that holds every Cz,
  which are too many to list: each chip moves by a fixed step or not at all, independently.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...codes import Code, decodability
from ...codes.differences import Differences, TooLarge, norms, pair_norms
from ...codes.real_form import RealForm

Floats = NDArray[np.float64]

TRUE, BROAD, LISTED, LATTICE = range(4)

_NODES = 3_000_000  # under a second, once in each process
_MOST_FOUND = 20_000  # shifts within one radius; it only bounds the memory
_MOST_LISTED = 256  # each costs two exponentials for a faulty symbol
_RADII = (1, 1.25, 1.6, 2, 3, 4)  # squared, over that of the nearest pair of columns
_BROAD_REACH = 3.0  # deviations of the broad noise to the nearest shift: Q(3) is 1 in 740
_MOVED_CHIPS = 1.3  # on average; at 1, a shift of just one chip is likeliest, and two are rarer


class _Found(NamedTuple):
    shifts: Floats  # (n, L), one of each pair s, -s
    chances: Floats  # that a random word has a neighbour there, times the bits that differ
    complete_to: float  # no shift of this norm or less is missing


class Mixture:
    """The noise to draw for one code and one noise variance, and the weights that undo it."""

    def __init__(self, code: Code, noise_var: float) -> None:
        self._variance, chips = noise_var, code.chips
        found, form = _find(code), RealForm.of(code.matrix)
        unit = form.unit if form.is_ternary else 0
        lengths = norms(found.shifts)
        nearness = np.exp((lengths.min(initial=np.inf) - lengths) / noise_var / 2)
        terms = found.chances * nearness  # of the union bound, but for a slowly changing factor
        kept = np.argsort(-terms, kind="stable")[:_MOST_LISTED]
        self._shifts = found.shifts[kept]
        shares = (nearness * np.sqrt(found.chances))[kept]  # the least variance for their sum
        self._listed_shares = shares / shares.sum()

        sparse = min(1, _MOVED_CHIPS / chips)
        self._steps = [(2 * unit, sparse), (unit, 1), (unit, sparse)] if unit else []
        # A tenth each of true and broad noise; the listed shifts get twice a lattice part's share.
        # The shares are chosen, not derived: any give an unbiased estimate.
        rest = [0.8 * bool(kept.size), *(0.4 for _ in self._steps)]
        self._shares = np.array([0.1, 0.1, *(0.8 * np.array(rest) / (sum(rest) or 1))])
        self._shares /= self._shares.sum()

        # The nearest place where ML may err. If even that is not known, it may be anywhere.
        self.nearest_shift = np.zeros(chips)
        # The outer shell of the search stands for all that lies beyond it.
        inner = kept[lengths[kept] <= 0.8 * found.complete_to]
        if inner.size and terms[inner].sum() >= 0.9 * terms.sum():
            self.nearest_shift = found.shifts[lengths.argmin()]
        elif unit and _is_decodable(code):  # an antipodal code's Cz is all even or all odd
            self.nearest_shift[0] = unit * (1 + (form.is_antipodal and chips >= 4))
        reach = np.linalg.norm(self.nearest_shift) / np.sqrt(noise_var)
        self._widening = max(1.0, float(reach) / _BROAD_REACH)

    def draw(self, noise: NDArray[np.float32], random: np.random.Generator) -> NDArray[np.intp]:
        """Turns true noise, (symbols, L), into the mixture's in place. Gives each one's part."""
        parts = _choose(self._shares, len(noise), random)
        noise[parts == BROAD] *= self._widening
        if (rows := np.flatnonzero(parts == LISTED)).size:
            shifts = self._shifts[_choose(self._listed_shares, len(rows), random)]
            noise[rows] += shifts * np.where(random.random((len(rows), 1)) < 0.5, -1, 1)
        for part, (step, chance) in enumerate(self._steps, LATTICE):
            rows = np.flatnonzero(parts == part)
            uniform = random.random((len(rows), noise.shape[1]))
            noise[rows] += np.where(uniform < chance / 2, -step, step) * (uniform < chance)
        return parts

    def weights(self, noise: Floats) -> Floats:
        """The true density over that of the whole mixture, for each row."""

        def about(along: Floats, norm: Floats | float) -> Floats:
            """The density about s and -s, over that about 0. `along` is the noise times s."""
            return sum(np.exp((each - norm / 2) / self._variance) for each in (along, -along)) / 2

        with np.errstate(all="ignore"):  # below 1e-300 or so, a weight is 0
            exponent = norms(noise) * (1 - self._widening**-2) / self._variance / 2
            ratios = [
                np.ones(len(noise)),
                np.exp(exponent - noise.shape[1] * np.log(self._widening)),
                about(noise @ self._shifts.T, norms(self._shifts)) @ self._listed_shares,
                *(
                    np.prod(1 - chance + chance * about(noise * step, step**2), axis=1)
                    for step, chance in self._steps
                ),
            ]
            return np.nan_to_num(1 / (self._shares @ np.array(ratios)))


def _choose(shares: Floats, count: int, random: np.random.Generator) -> NDArray[np.intp]:
    return np.searchsorted(shares.cumsum()[:-1], random.random(count), side="right")


@lru_cache(maxsize=8)
def _is_decodable(code: Code) -> bool:
    return bool(decodability(code, nodes=_NODES))


@lru_cache(maxsize=8)
def _find(code: Code) -> _Found:
    """All shifts within the widest radius that the budget allows."""
    form = RealForm.of(code.matrix)
    search, nearest_pair = Differences(form, _NODES), float(pair_norms(form).min())
    complete = _Found(np.zeros((0, code.chips)), np.zeros(0), 0)
    for radius in _RADII:
        batches, count = [], 0
        try:
            for batch in search.within(radius * nearest_pair):
                batches.append(batch)
                if (count := count + len(batch[0])) > _MOST_FOUND:
                    return complete
        except TooLarge:
            return complete
        words, shifts = map(np.concatenate, zip(*batches, strict=True))
        leading = shifts[np.arange(len(shifts)), (np.abs(shifts) > 1e-9).argmax(axis=1)]
        shifts = np.round(shifts * np.sign(leading)[:, None], 9) + 0.0
        shifts, which = np.unique(shifts, axis=0, return_inverse=True)
        differing = np.count_nonzero(words, axis=1)
        chances = np.bincount(which.ravel(), differing / 2.0**differing).astype(float)
        complete = _Found(shifts * form.unit, chances, radius * nearest_pair * form.unit**2)
    return complete

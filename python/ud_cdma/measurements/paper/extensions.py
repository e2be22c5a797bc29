# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the ways to add columns to Hadamard's matrix and stay uniquely decodable."""

from __future__ import annotations

import math
from collections import Counter
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...codes.families.construction import hadamard
from ..text import listed, table
from . import printed
from .algebra import searched_unique
from .section import Section, verdict

Columns = tuple[int, ...]


class Census:
    """The columns that could extend H, up to sign, and the sets of them that keep it UD."""

    def __init__(self, chips: int) -> None:
        self._chips, walsh = chips, hadamard(chips)
        columns = np.array([(1, *rest) for rest in product((1, -1), repeat=chips - 1)], np.int8)
        columns = columns[np.abs(columns @ walsh).max(axis=1) < chips]
        self.columns = columns * np.where(columns.sum(axis=1) < 0, -1, 1).astype(np.int8)[:, None]
        self._spectra = self.columns @ walsh
        minuses = (self.columns < 0).sum(axis=1)
        self.kinds = ["A" if count % 2 else "D" if count == 2 else "G" for count in minuses]
        # The affine maps of the chips' numbers keep H and each column's kind. A column's images
        # under them are flags in two words, so that a set's images are sums.
        images = np.array(
            [np.abs(self.columns[:, order] @ self.columns.T).argmax(1) for order in _affine(chips)]
        ).T
        self._flags = np.stack([(images // 60 == word) << images % 60 for word in (0, 1)], axis=1)

    def allowed(self, chosen: Columns, candidates: NDArray[np.intp]) -> NDArray[np.intp]:
        """The candidates that, with no signed sum of `chosen`, make up a signed sum of H."""
        sums = np.zeros((1, self._chips), np.int8)
        for spectrum in self._spectra[list(chosen)]:
            sums = np.vstack([sums, sums + spectrum, sums - spectrum])
        totals = np.abs(sums + self._spectra[candidates, None]) & ~np.int8(self._chips)
        return candidates[totals.view(f"u{self._chips}").all(axis=(1, 2))]  # unless all 0 or L

    def bad_pairs(self) -> list[tuple[int, int]]:
        everyone = np.arange(len(self.columns))
        good = [set(self.allowed((column,), everyone).tolist()) for column in everyone]
        return [
            (one, two) for one, two in combinations(range(len(good)), 2) if two not in good[one]
        ]

    def groups(self) -> list[Columns]:
        """Each column with those that it cannot be paired with."""
        partners = [{column} for column in range(len(self.columns))]
        for one, two in self.bad_pairs():
            partners[one].add(two)
            partners[two].add(one)
        return sorted({tuple(sorted(group)) for group in partners})

    def counts(self) -> list[Counter[str]]:
        """For 1, 2, ... columns until there are none: how many sets have each mix of kinds.

        It follows one set of each orbit, with the number of ordered sets that it stands for.
        """
        level: list[tuple[Columns, NDArray[np.intp], int]] = [((), np.arange(len(self.kinds)), 1)]
        counts: list[Counter[str]] = []
        while level:
            examples: dict[tuple[int, int], tuple[Columns, NDArray[np.intp]]] = {}
            ordered: Counter[tuple[int, int]] = Counter()
            for chosen, candidates, weight in level:
                allowed = self.allowed(chosen, candidates)
                images = self._flags[list(chosen)].sum(axis=0) + self._flags[allowed]
                high = images[:, 1].max(axis=1, keepdims=True)
                low = np.where(images[:, 1] == high, images[:, 0], 0).max(axis=1)
                orbits = zip(high[:, 0].tolist(), low.tolist(), strict=True)
                for column, orbit in zip(allowed.tolist(), orbits, strict=True):
                    examples.setdefault(orbit, ((*chosen, column), allowed))
                    ordered[orbit] += weight
            level = [(*examples[orbit], weight) for orbit, weight in ordered.items()]
            counts.append(Counter())
            for chosen, _, weight in level:
                mix = "".join(sorted(self.kinds[column] for column in chosen))
                counts[-1][mix] += weight // math.factorial(len(chosen))
        return counts


def _affine(chips: int) -> list[list[int]]:
    maps = []
    for shift, *basis in product(range(chips), repeat=chips.bit_length()):
        order = [shift]
        for vector in basis:
            order += [chip ^ vector for chip in order]
        if len(set(order)) == chips:
            maps.append(order)
    return maps


def extensions() -> Section:
    section, census = Section("How many columns can join H_8"), Census(8)
    bad, pairs = len(census.bad_pairs()), math.comb(len(census.columns), 2)
    section.claim(
        "308 of the 7,140 pairs of added columns are not UD",
        f"{bad} of {pairs:,}",
        verdict(bad == printed.BAD_PAIRS, pairs == printed.PAIRS),
    )
    _groups(section, census)

    counts = census.counts()
    rows = [
        (size, f"{math.comb(len(census.columns), size):,}", f"{mixes.total():,}")
        for size, mixes in enumerate(counts, 1)
    ]
    section.say(table(["added columns", "sets, up to sign and order", "that are UD"], rows))
    largest = sorted(counts[-2].items())
    section.say(table(["kinds", "UD sets"], [(mix, f"{count:,}") for mix, count in largest]))
    section.claim(
        "Five added columns come in eight combinations of A, D and G",
        listed(mix for mix, _ in largest),
        verdict(set(counts[-2]) == printed.COMBINATIONS),
    )
    most = [4 + len(Census(4).counts()) - 1, 8 + len(counts) - 1]
    section.claim(
        "K_max is 5 for 4 chips and 13 for 8",
        f"{listed(most)} among codes that contain H; the proof, like this count, covers no others",
        "holds for codes with H" if most == [5, 13] else "fails",
    )
    examples = {}
    for name, columns in printed.EXTENSIONS.items():
        added = [[-1 if chip in column else 1 for column in columns] for chip in range(8)]
        examples[name] = searched_unique(Code(np.hstack([hadamard(8), added])))
    section.claim(
        "The examples V1 and V2, as printed in matrix form, extend H_8",
        listed(f"{name} {'is' if unique else 'is not'} UD" for name, unique in examples.items()),
        verdict(*examples.values()),
    )
    return section


def _groups(section: Section, census: Census) -> None:
    rows, sizes = [], {}
    for kind in "ADG":
        groups = sorted(
            sorted(
                ("".join(map(str, np.flatnonzero(census.columns[column] < 0))) for column in group),
                key=lambda minuses: (len(minuses), minuses),
            )
            for group in census.groups()
            if census.kinds[group[0]] == kind
        )
        rows += [(kind, " ".join(group)) for group in groups]
        sizes[kind] = [len(group) for group in groups]
    section.say(
        "Two columns collide just when they share a group. Each is named by its chips that are -1.",
        table(["kind", "the columns of one group"], rows),
    )
    section.claim(
        "The bad pairs form 8 groups A of 8 columns, 7 groups D of 4 and 7 groups G of 4",
        listed(f"{len(each)} of {listed(set(each))}" for each in sizes.values()),
        verdict(sizes == printed.GROUP_SIZES),
    )

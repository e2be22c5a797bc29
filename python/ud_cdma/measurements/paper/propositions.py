# SPDX-License-Identifier: GPL-3.0-or-later
"""The six claims from which the paper draws its propositions, checked by enumeration.

The propositions themselves are stated in an earlier paper.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray

from ...codes import Code
from ...codes.families.construction import STANDARD_CHIPS, Matrix, hadamard
from ..text import listed, table
from .algebra import searched_unique
from .section import CODES, Section, verdict

_MOST_COLUMNS = {4: 6, 8: 3}  # in a sum, for each number of chips


def propositions() -> Section:
    section = Section("The propositions")
    section.say(
        "The paper proves Propositions 1 to 4 of an earlier paper by way of six claims. "
        "A product of columns is taken chip by chip."
    )
    sums = [each for chips in _MOST_COLUMNS for each in _sums_and_products(chips)]
    extent = "every sum of up to 6 columns of 4 chips, or 3 of 8"
    rows = [
        ("1", "Products of Hadamard columns are Hadamard columns", *_closure()),
        (
            "2",
            "Columns whose sum H can cancel have a Hadamard column as their product",
            extent,
            sum(int((_is_forbidden(total) & ~_is_walsh(prod)).sum()) for total, prod in sums),
        ),
        (
            "3",
            "Columns that sum to zero have a constant product",
            extent,
            sum(int((~total.any(1) & (prod != prod[:, :1]).any(1)).sum()) for total, prod in sums),
        ),
        ("4", "Negating columns keeps a code UD", *_negations()),
        ("5", "A Hadamard product gives a signed sum in the lattice of H_4", *_lattice_sums()),
    ]
    exceptions = _without_zero_sum()
    allowed = [names for names in exceptions if all(name.startswith("a") for name in names)]
    sixth = "An even number of columns with a constant product has a zero sum, but for a0 to a3"
    rows.append(("6", sixth, "every choice of 2, 4 or 6 columns of 4 chips", len(exceptions) - 1))
    section.say(table(["claim", "statement", "enumerated", "counterexamples"], rows))
    section.claim(
        "Claims 1 to 5, behind the propositions",
        f"{sum(row[3] for row in rows[:5])} counterexamples in the enumeration",
        verdict(*(row[3] == 0 for row in rows[:5])),
    )
    section.claim(
        "Claim 6: its one exception is a0, a1, a2, a3",
        "the exceptions are " + listed(f"({', '.join(names)})" for names in exceptions),
        verdict(allowed == [("a0", "a1", "a2", "a3")], len(exceptions) == 1),
    )
    return section


def _all_signs(length: int) -> Matrix:
    return np.array(list(product((1, -1), repeat=length)), np.int8)


def _is_walsh(rows: Matrix) -> NDArray[np.bool_]:
    chips = rows.shape[-1]
    return np.asarray((np.abs(rows @ hadamard(chips).astype(float)) == chips).any(axis=-1))


def _is_forbidden(rows: Matrix) -> NDArray[np.bool_]:
    """Whether each is H z for some z in {-1, 0, 1}^L."""
    chips = rows.shape[-1]
    return np.isin(np.abs(rows @ hadamard(chips).astype(float)), (0, chips)).all(axis=-1)


def _sums_and_products(chips: int) -> Iterator[tuple[Matrix, Matrix]]:
    """For 1, 2, ... columns, each pair of a sum and a product that they can have."""
    columns = _all_signs(chips)
    sums, products = np.zeros((1, chips), np.int8), np.ones((1, chips), np.int8)
    for _ in range(_MOST_COLUMNS[chips]):
        sums = (sums[:, None] + columns).reshape(-1, chips)
        products = (products[:, None] * columns).reshape(-1, chips)
        keys = (2 * sums + (products > 0)).view(f"u{chips}")
        _, distinct = np.unique(keys, return_index=True)
        sums, products = sums[distinct], products[distinct]
        yield sums, products


def _closure() -> tuple[str, int]:
    failures = 0
    for chips in STANDARD_CHIPS:
        columns = hadamard(chips).T
        known = {column.tobytes() for column in columns}
        failures += sum(each.tobytes() not in known for one in columns for each in one * columns)
    return "every pair, for 4 to 256 chips", failures


def _negations() -> tuple[str, int]:
    matrix = CODES[1].matrix
    codes = (Code(matrix * np.r_[np.ones(8), signs]) for signs in _all_signs(5))
    return "all 32 signs of the seed of 8x13", sum(not searched_unique(code) for code in codes)


def _choices(counts: range) -> Iterator[tuple[tuple[str, ...], Matrix]]:
    """Columns of 4 chips, up to sign and order, with repeats."""
    names = [f"{letter}{index}" for letter in "ha" for index in range(4)]
    columns = np.vstack([hadamard(4), 1 - 2 * np.eye(4, dtype=np.int8)])
    for count in counts:
        for chosen in combinations_with_replacement(range(8), count):
            yield tuple(names[index] for index in chosen), columns[list(chosen)]


def _lattice_sums() -> tuple[str, int]:
    signs = {count: _all_signs(count) for count in range(1, 7)}
    failures = sum(
        bool((signs[len(columns)] @ columns @ hadamard(4) % 4).any(axis=1).all())
        for _, columns in _choices(range(1, 7))
        if _is_walsh(columns.prod(axis=0))
    )
    return "every choice of up to 6 columns of 4 chips", failures


def _without_zero_sum() -> list[tuple[str, ...]]:
    return [
        names
        for names, columns in _choices(range(2, 7, 2))
        if abs(columns.prod(axis=0).sum()) == 4 and searched_unique(Code(columns.T))
    ]

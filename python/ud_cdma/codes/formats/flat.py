# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises a codebook that was saved as a table of two axes.

A user's codewords sum to about zero. Signatures that did would cancel whenever their users sent the
same bit, so no useful spreading matrix is made of such groups.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SIZES = (2, 4, 8, 16)  # of a user's codebook

# The length of the codewords' sum, over that which orthogonal ones would have. A sparse codebook
# shows by its zeros too, so it may be as far off as a learned one; a dense one only by rounding.
_SPARSE_IMBALANCE, _DENSE_IMBALANCE = 0.25, 0.02
_SIDE_BY_SIDE = "side by side"


class Flat(NamedTuple):
    codewords: NDArray[Any]  # (chips, codewords, users)
    layout: str
    certain: bool  # no other reading is as good

    def __str__(self) -> str:
        chips, size, users = self.codewords.shape
        return f"a codebook of {users} users with {size} codewords on {chips} chips, {self.layout}"


def recognise(table: NDArray[Any]) -> Flat | None:
    """The likeliest reading. It is certain only if each user has chips of its own, as in SCMA."""
    peak = np.abs(table * 1.0).max(initial=0)
    if not 0 < peak < np.inf:
        return None
    found = [Flat(book, layout, _has_own_chips(book)) for book, layout in _fitting(table, peak)]
    found.sort(key=lambda each: (not each.certain, each.codewords.shape[1]))
    if not found:
        return None
    best, size = found[0], found[0].codewords.shape[1]
    rivals = sum(each.certain and each.codewords.shape[1] == size for each in found[1:])
    # Real columns might be real and imaginary parts in turn, as in AFF3CT's text.
    in_parts = best.layout == "one user after another" and not table.imag.any()
    return best._replace(certain=best.certain and not rivals and not in_parts)


def side_by_side(table: NDArray[Any], size: int) -> NDArray[Any]:
    """The codebook whose rows are chips, with user 0's `size` codewords in the first columns."""
    return table.reshape(len(table), -1, size).swapaxes(1, 2)


def _layouts(table: NDArray[Any]) -> Iterator[tuple[NDArray[Any], str]]:
    for each, turned in (table, ""), (table.T, ", a codeword in each row"):
        rows, columns = each.shape
        for size in (size for size in SIZES if columns % size == 0):
            yield side_by_side(each, size), _SIDE_BY_SIDE + turned
            yield each.reshape(rows, size, -1), "codeword by codeword" + turned
        for chips in range(2, int(rows**0.5) + 1) if columns in SIZES else ():
            if rows % chips == 0:
                yield each.reshape(-1, chips, columns).transpose(1, 2, 0), "one user after another"


def _fitting(table: NDArray[Any], peak: float) -> Iterator[tuple[NDArray[Any], str]]:
    for book, layout in _layouts(table):
        chips, _, users = book.shape
        sparse = not book.any(axis=1).all(axis=0).any()
        if min(chips, users) < 2 or not (sparse or layout == _SIDE_BY_SIDE):
            continue
        scaled = book / peak
        length = np.linalg.norm(scaled, axis=(0, 1))
        limit = _SPARSE_IMBALANCE if sparse else _DENSE_IMBALANCE
        if (np.linalg.norm(scaled.sum(axis=1), axis=0) < limit * length).all():
            yield book, layout


def _has_own_chips(book: NDArray[Any]) -> bool:
    uses = book.any(axis=1).T
    return len(np.unique(uses, axis=0)) == len(uses)

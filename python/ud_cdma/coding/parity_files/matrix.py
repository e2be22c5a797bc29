# SPDX-License-Identifier: GPL-3.0-or-later
"""A file's matrix, and the signs that it is not what it is taken for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

_DENSE_SHARE = 0.2  # of ones: all but the shortest LDPC codes have under a tenth
_HEAVY_COLUMN = 8  # ones, on average: LDPC codes have 2 to 6
# Of columns with a single one: AR4JA and NR have 1 in 11 or more, unpunctured codes one or none.
_SINGLES_SHARE, _LEAST_SINGLES = 0.05, 4


class Matrix(NamedTuple):
    columns: int
    checks: list[list[int]]  # each row's columns, from 0
    sent: list[int] | None = None  # the columns in the order of sending, if the file says

    def transposed(self) -> Matrix:
        return Matrix(len(self.checks), transposed(self.checks, self.columns))

    def why_not_checks(self) -> str | None:
        """Why its rows do not look like parity checks, if they do not."""
        rows = len(self.checks)
        if rows > self.columns:
            return (
                f"it looks transposed: it has {rows} checks on {self.columns} bits. "
                "Say which is meant, with LDPC.load(path, transpose=True) or transpose=False"
            )
        if self._looks_like_generator():
            return (
                "it looks like a generator matrix, as it is dense, "
                "and decoding needs the sparse parity matrix. If its rows are checks, say so with "
                "LDPC.load(path, transpose=False), whose save() gives a file that says so too"
            )
        return None

    def looks_punctured(self) -> bool:
        """Codes that puncture their heaviest columns make up for it by many with a single one."""
        singles = [ones[0] for ones in self.transposed().checks if len(ones) == 1]
        many = max(_SINGLES_SHARE * self.columns, _LEAST_SINGLES)
        return len(singles) >= many and len(set(singles)) < len(self.checks)

    def _looks_like_generator(self) -> bool:
        """A short [I P] is half ones in P, and a long generator has heavy columns."""
        rows, by_column = len(self.checks), self.transposed().checks
        weights = [len(ones) for ones in by_column if len(ones) != 1]
        mean = sum(weights) / max(len(weights), 1)
        is_dense = mean > _DENSE_SHARE * rows
        if mean > _HEAVY_COLUMN:
            return is_dense or len({ones[0] for ones in by_column if len(ones) == 1}) == rows
        return is_dense and all(by_column[row] == [row] for row in range(rows))


def transposed(lists: Sequence[Sequence[int]], count: int) -> list[list[int]]:
    result: list[list[int]] = [[] for _ in range(count)]
    for index, places in enumerate(lists):
        for place in places:
            result[place].append(index)
    return result

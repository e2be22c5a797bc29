# SPDX-License-Identifier: GPL-3.0-or-later
"""The spreading code."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from . import files, formats
from .base import AnyCode, check_code
from .families import Family, Halving, recognise
from .families.construction import MAX_CHIPS, MAX_USERS, STANDARD_CHIPS, standard_matrix
from .families.names import FAMILIES, Name, parse_name
from .subsets import best_columns

_GREATEST_ENTRY = 1e18  # its square fits single precision


class Code(AnyCode):
    """A spreading code: a row for each chip, a column for each user, any real or complex entries.

    `name` is for plots and reports.
    """

    def __init__(self, matrix: ArrayLike, name: str | None = None) -> None:
        array = checks.numeric_array("matrix", matrix)
        if array.ndim != 2 or not (0 < len(array) <= MAX_CHIPS and 0 < array.shape[1] <= MAX_USERS):
            raise ValueError(
                f"matrix has shape {array.shape}: must be (chips, users), "
                f"with 1 to {MAX_CHIPS} chips and 1 to {MAX_USERS} users"
            )
        array = array.astype(complex) + 0  # which has no negative zero, for the hash's sake
        for row, column in np.argwhere(~(np.abs(array) <= _GREATEST_ENTRY))[:1]:
            raise ValueError(
                f"matrix[{row}, {column}]={np.real_if_close(array[row, column])}: "
                f"entries must be finite, and at most {_GREATEST_ENTRY:g} in size"
            )
        for user in np.flatnonzero(np.abs(array).max(axis=0) < 1 / _GREATEST_ENTRY)[:1]:
            raise ValueError(f"matrix[:, {user}] is all zero: every user needs a non-zero chip")
        if not array.imag.any():
            array = array.real.astype(np.int8 if np.isin(array, (-1, 0, 1)).all() else float)
        super().__init__(array, name)

    @classmethod
    def standard(cls, chips: int, users: int | None = None) -> Code:
        """The paper's code of `chips` chips, or its first `users` columns."""
        if np.ndim(chips) != 0 or chips not in STANDARD_CHIPS:
            raise ValueError(
                f"{checks.describe('chips', chips)}: "
                "a standard code has 4, 8, 16, 32, 64, 128 or 256 chips"
            )
        matrix = standard_matrix(int(chips))
        if users is not None:
            matrix = matrix[:, : checks.integer("users", users, 1, matrix.shape[1])]
        return cls(matrix)

    @classmethod
    def named(cls, name: str) -> Code:
        """FAMILY-LxK, such as "plus-16x33"; plain LxK is the paper's code.

        With fewer users than the family has room for, it keeps the first columns.
        """
        parsed = parse_name(name) if isinstance(name, str) else None
        if parsed is None:
            raise ValueError(
                f"{checks.describe('name', name)}: must be FAMILY-LxK, such as 'plus-16x33', "
                f"and the family one of {', '.join(FAMILIES)}"
            )
        return cls(parsed.matrix(), str(parsed))

    @staticmethod
    def load(
        path: str | os.PathLike[str], *, transpose: bool | None = None, variable: str | None = None
    ) -> Code:
        """Reads +/- text, CSV, a MATLAB or Python literal, .npy or .mat, going by the contents.

        Warns if the matrix looks transposed, or is found not to be uniquely decodable. Refuses a
        table that looks like a codebook, unless `transpose` is given.

        Args:
            transpose: True if the rows are users; False if they are chips, however it looks.
            variable: which matrix to take from a .mat or .npz file that has several.
        """
        return files.load(Code, path, transpose, variable)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .csv, .tsv, .m, .py, .json, .npy, .npz or .mat; for other names, +/- text."""
        formats.write(path, self._entries)

    def to_dict(self) -> dict[str, Any]:
        return {"matrix": formats.to_rows(self._entries)}

    @property
    def matrix(self) -> NDArray[Any]:
        """Read-only, of shape (chips, users): int8 if all entries are -1, 0 or +1."""
        return self._entries

    def sent(self, modulation: str = "bpsk") -> NDArray[Any]:
        return self._entries[:, None] * self.points(modulation).points[:, None]

    @cached_property
    def is_standard(self) -> bool:
        """Whether this is `Code.standard(chips, users)`."""
        return self.chips in STANDARD_CHIPS and np.array_equal(
            self._entries, standard_matrix(self.chips)[:, : self.users]
        )

    @cached_property
    def name(self) -> str:
        """What `named` takes, such as "16x33" or "plus-16x33", or else "16x33 custom"."""
        if self._name:
            return self._name
        if self.family and self.family.name in FAMILIES:
            name = Name(self.family.name, self.chips, self.users)
            if np.array_equal(name.matrix(), self._entries):
                return str(name)
        return f"{self.chips}x{self.users} custom"

    @cached_property
    def family(self) -> Family | None:
        """The structure that gives this code its fast detectors, or None for any other matrix.

        That of a scaled copy is its `pattern`'s.
        """
        matrix = self.pattern.matrix
        return recognise(matrix) if matrix.dtype == np.int8 else None

    @property
    def halving(self) -> Halving | None:
        """The structure of the standard, grown and `plus` codes, if the matrix has it."""
        return self.family if isinstance(self.family, Halving) and self.pattern is self else None

    @cached_property
    def native(self) -> _native.code:
        return _native.code(np.ascontiguousarray(self._entries, complex))

    @cached_property
    def scales(self) -> NDArray[Any]:
        """(users,), or (1,) if all are 1: the matrix is `pattern.matrix * scales`."""
        return np.real_if_close(self.native.scales() or [1.0], tol=1e-45)

    @cached_property
    def pattern(self) -> Code:
        """The code without its `scales`: of -1, 0 and +1 if that can be, for a family to know."""
        if self.matrix.dtype == np.int8:
            return self
        matrix = self._entries / self.scales
        whole = np.round(matrix.real)
        return Code(whole if np.allclose(matrix, whole, rtol=0, atol=2e-6) else matrix)

    def subset(self, user_ids: Iterable[int]) -> Code:
        return Code(self._entries[:, checks.user_ids(user_ids, self.users)])

    def best_subset(self, users: int) -> Code:
        """The `users` columns with the greatest minimum distance; `codes.best_users` names them.

        Where the subsets are too many to compare, it warns and returns the best that it found.
        """
        found = best_columns(self.matrix, users)
        if not found.proved_best:
            warnings.warn(
                f"the best {users} users of {self.name} are not determined: "
                "these are the best that a greedy search found",
                stacklevel=2,
            )
        return self.subset(found.user_ids)


def check_linear(code: object) -> Code:
    """For all that needs a matrix."""
    if not isinstance(code, Code):
        raise ValueError(
            f"code={check_code(code).name}: this needs a matrix, and a codebook has none"
        )
    return code

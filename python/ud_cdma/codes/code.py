"""The spreading code."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from . import files, formats
from .families import Family, Halving, recognise
from .families.construction import MAX_CHIPS, MAX_USERS, STANDARD_CHIPS, Matrix, standard_matrix
from .families.names import FAMILIES, Name, parse_name
from .subsets import best_columns


class Code:
    """A spreading code: a row for each chip, a column for each user, entries -1, 0 or +1."""

    def __init__(self, matrix: ArrayLike) -> None:
        array = checks.numeric_array("matrix", matrix)
        if array.ndim != 2 or not (0 < len(array) <= MAX_CHIPS and 0 < array.shape[1] <= MAX_USERS):
            raise ValueError(
                f"matrix has shape {array.shape}: must be (chips, users), "
                f"with 1 to {MAX_CHIPS} chips and 1 to {MAX_USERS} users"
            )
        for row, column in np.argwhere(~np.isin(array, (-1, 0, 1)))[:1]:
            raise ValueError(
                f"matrix[{row}, {column}]={array[row, column]}: entries must be -1, 0 or +1"
            )
        for user in np.flatnonzero(~array.any(axis=0))[:1]:
            raise ValueError(f"matrix[:, {user}] is all zero: every user needs a non-zero chip")
        # Backed by bytes, so that nobody can make it writeable again.
        entries = array.real.astype(np.int8).tobytes()
        self._matrix = np.frombuffer(entries, np.int8).reshape(array.shape)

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
        return cls(parsed.matrix())

    @staticmethod
    def load(
        path: str | os.PathLike[str], *, transpose: bool | None = None, variable: str | None = None
    ) -> Code:
        """Reads +/- text, CSV, a MATLAB or Python literal, .npy or .mat, going by the contents.

        Warns if the matrix looks transposed, or is found not to be uniquely decodable.

        Args:
            transpose: True if the rows are users; False if they are chips, however it looks.
            variable: which matrix to take from a .mat or .npz file that has several.
        """
        return files.load(Code, path, transpose, variable)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes .csv, .tsv, .m, .py, .json, .npy, .npz or .mat; for other names, +/- text."""
        formats.write(path, self._matrix)

    @property
    def matrix(self) -> Matrix:
        """Read-only, of shape (chips, users)."""
        return self._matrix

    @property
    def chips(self) -> int:
        return self._matrix.shape[0]

    @property
    def users(self) -> int:
        return self._matrix.shape[1]

    @property
    def bit_energy(self) -> float:
        """Eb: the mean energy of a column."""
        return np.count_nonzero(self._matrix) / self.users

    @cached_property
    def is_standard(self) -> bool:
        """Whether this is `Code.standard(chips, users)`."""
        return self.chips in STANDARD_CHIPS and np.array_equal(
            self._matrix, standard_matrix(self.chips)[:, : self.users]
        )

    @cached_property
    def name(self) -> str:
        """What `named` takes, such as "16x33" or "plus-16x33", or else "16x33 custom"."""
        if self.family and self.family.name in FAMILIES:
            name = Name(self.family.name, self.chips, self.users)
            if np.array_equal(name.matrix(), self._matrix):
                return str(name)
        return f"{self.chips}x{self.users} custom"

    @cached_property
    def family(self) -> Family | None:
        """The structure that gives this code its fast detectors, or None for any other matrix."""
        return recognise(self._matrix)

    @property
    def halving(self) -> Halving | None:
        """The structure of the standard, grown and `plus` codes, if the matrix has it."""
        return self.family if isinstance(self.family, Halving) else None

    @cached_property
    def native(self) -> _native.code:
        """The same code for the C++ side."""
        return _native.code(self._matrix.tolist())

    def subset(self, user_ids: Iterable[int]) -> Code:
        """The code of these users alone, numbered from 0 in the order given."""
        return Code(self._matrix[:, checks.user_ids(user_ids, self.users)])

    def best_subset(self, users: int) -> Code:
        """The `users` columns with the greatest minimum distance; `codes.best_users` names them.

        Where the subsets are too many to compare, it warns and returns the best that it found.
        """
        found = best_columns(self._matrix, users)
        if not found.proved_best:
            warnings.warn(
                f"the best {users} users of {self.name} are not determined: "
                "these are the best that a greedy search found",
                stacklevel=2,
            )
        return self.subset(found.user_ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and np.array_equal(self._matrix, other._matrix)

    def __hash__(self) -> int:
        return hash((self._matrix.shape, self._matrix.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self._matrix,)

    def __repr__(self) -> str:
        return f"<Code {self.name}>"


def check_code(code: object) -> Code:
    if not isinstance(code, Code):
        raise TypeError(
            f"{checks.describe('code', code)}: must be a Code, such as Code.standard(16)"
        )
    return code

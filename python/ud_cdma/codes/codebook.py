# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks, such as SCMA's: each user's codewords are free of each other."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks, model
from .base import AnyCode
from .code import Code
from .families.construction import MAX_CHIPS, MAX_USERS
from .files import CodeWarning, NotAMatrix
from .formats import codebooks, flat, from_rows, to_rows


class Codebook(AnyCode):
    """M codewords of L chips for each of K users. It goes wherever a `Code` does.

    `codewords` is (L, M, K), real or complex, and M is 2, 4, 8 or 16. A user's log2(M) bits are the
    number of its codeword, the first the most significant. So it takes no modulation.
    """

    is_standard, family = False, None

    def __init__(self, codewords: ArrayLike, name: str | None = None) -> None:
        array = checks.numeric_array("codewords", codewords)
        if array.ndim != 3 or not (
            0 < len(array) <= MAX_CHIPS
            and array.shape[1] in flat.SIZES
            and 0 < array.shape[2] <= MAX_USERS
        ):
            raise ValueError(
                f"codewords has shape {array.shape}: must be (chips, codewords, users), with 1 to "
                f"{MAX_CHIPS} chips, 2, 4, 8 or 16 codewords and 1 to {MAX_USERS} users"
            )
        array = array.astype(complex) + 0  # which has no negative zero, for the hash's sake
        for place in np.argwhere(~np.isfinite(array))[:1].tolist():
            raise ValueError(f"codewords{place}={array[tuple(place)]}: must be finite")
        for user in range(array.shape[2]):
            if len(np.unique(array[:, :, user], axis=1).T) < array.shape[1]:
                raise ValueError(f"codewords[:, :, {user}]: a user's codewords must all differ")
        super().__init__(array if array.imag.any() else array.real, name)

    @classmethod
    def from_code(cls, code: Code, modulation: str = "bpsk") -> Codebook:
        """A linear code, written as a codebook."""
        return cls(code.sent(modulation), f"{code.name} codebook")

    @staticmethod
    def load(
        path: str | os.PathLike[str],
        *,
        axes: str | None = None,
        variable: str | None = None,
        codewords: int | None = None,
    ) -> Codebook:
        """Reads .mat, .npy, .npz, MATLAB's pages, AFF3CT's text, or a table as `Code.load` does.

        Args:
            axes: the array's axes in their order, such as "users, chips, codewords". It is needed
                unless they are plainly chips, codewords and users.
            variable: which array to take from a file that has several.
            codewords: says that a table's rows are chips, with so many columns for each user.
        """
        notes: list[str] = []
        with checks.errors_of(path):
            book = Codebook(codebooks.read(path, axes, variable, codewords, notes))
        for note in notes:
            warnings.warn(f"{path}: {note}", CodeWarning, stacklevel=2)
        return book

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes AFF3CT's text, which says which axis is which. Its name should end in .cb."""
        codebooks.write(path, self._entries)

    def to_dict(self) -> dict[str, Any]:
        return {"codewords": [to_rows(each) for each in self._entries.swapaxes(0, 1)]}

    @property
    def codewords(self) -> NDArray[Any]:
        """Read-only, of shape (chips, M, users)."""
        return self._entries

    def points(self, modulation: str = "bpsk") -> model.Modulation:
        if (given := model.modulation(modulation)).name != "bpsk":
            raise ValueError(
                f"modulation={given.name!r}: code={self.name} is a codebook, whose codewords are "
                "its modulation; leave that at its default"
            )
        return given._replace(axis_bits=self._entries.shape[1].bit_length() - 1)

    def sent(self, modulation: str = "bpsk") -> NDArray[Any]:
        self.points(modulation)
        return self._entries

    @property
    def name(self) -> str:
        return self._name or f"{self.chips}x{self.users} codebook"

    @cached_property
    def native(self) -> _native.code:
        return _native.codebook(self._entries.astype(complex).tolist())

    def subset(self, user_ids: Iterable[int]) -> Codebook:
        return Codebook(self._entries[:, :, checks.user_ids(user_ids, self.users)])


def from_dict(stored: dict[str, Any]) -> AnyCode:
    """The inverse of `to_dict`."""
    if "codewords" in stored:
        return Codebook(np.stack([from_rows(each) for each in stored["codewords"]], axis=1))
    return Code(from_rows(stored["matrix"]))


def load_any(
    path: str | os.PathLike[str], *, variable: str | None = None, axes: str | None = None
) -> AnyCode:
    """The codebook in a file, if it holds one, and otherwise its matrix. See `Codebook.load`."""
    if codebooks.is_in(path, variable):
        return Codebook.load(path, variable=variable, axes=axes)
    if axes is not None:
        warnings.warn(f"{path}: {codebooks.AXES_UNUSED}", CodeWarning, stacklevel=2)
    try:
        return Code.load(path, variable=variable)
    except NotAMatrix as error:
        if not error.found.certain:
            raise
        warnings.warn(f"{path}: it is read as {error.found}", CodeWarning, stacklevel=2)
        return Codebook(error.found.codewords)

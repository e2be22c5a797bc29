# SPDX-License-Identifier: GPL-3.0-or-later
"""`Code.load`: makes a code of a file's matrix, and warns if it may not be what was meant."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from .. import checks
from . import formats
from .collisions import examine
from .formats import flat

_QUICK_NODES = 5_000_000  # under a second
_TRANSPOSING = (
    "Rows must be chips and columns users. To turn it, use Code.load(path, transpose=True), "
    "or ud-cdma code FILE --transpose --save NEW"
)

Made = TypeVar("Made")


class CodeWarning(UserWarning):
    """A code loads, but may not be what was meant."""


class NotAMatrix(ValueError):
    """A file's table looks like a codebook."""

    def __init__(self, path: str | os.PathLike[str], found: flat.Flat) -> None:
        size = "" if found.certain else ", codewords=M"
        super().__init__(
            f"{path}: it looks like {found}, not like a spreading matrix. Read it with "
            f"Codebook.load(path{size}), or if it is a matrix, Code.load(path, transpose=False). "
            'Their save("NAME.cb") and save("NAME.txt") give files that say which they are'
        )
        self.path, self.found = path, found

    def __reduce__(self) -> tuple[Any, ...]:
        return NotAMatrix, (self.path, self.found)


def load(
    make: Callable[[Any], Made],
    path: str | os.PathLike[str],
    transpose: bool | None,
    variable: str | None,
) -> Made:
    """As `Code.load`."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{checks.describe('path', path)}: must be the name of a file")
    turn = transpose is not None and checks.flag("transpose", transpose)
    matrix, oriented, notes = formats.read(path, variable)
    if transpose is None and not oriented and (found := flat.recognise(matrix)):
        raise NotAMatrix(path, found)
    matrix = matrix.T if turn else matrix
    is_tall = len(matrix) > matrix.shape[1] and transpose is None and not oriented
    try:
        code: Any = make(matrix)
    except ValueError as error:
        advice = f". It looks transposed. {_TRANSPOSING}" if is_tall else ""
        raise ValueError(f"{path}: {error}{advice}") from None

    if is_tall and not code.family:
        shape = f"{code.users} users on {code.chips} chips"
        notes.append(f"it looks transposed: it is read as {shape}. {_TRANSPOSING}")
    if collision := examine(code.matrix, _QUICK_NODES).collision:
        words = " and ".join("".join(map(str, word)) for word in collision)
        notes.append(f"it is not uniquely decodable: the words {words} give the same chips")
    for note in notes:
        warnings.warn(f"{path}: {note}", CodeWarning, stacklevel=3)
    return code

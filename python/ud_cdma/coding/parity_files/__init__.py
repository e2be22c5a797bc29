# SPDX-License-Identifier: GPL-3.0-or-later
"""Parity matrices in files: alist and quasi-cyclic, told apart by their first line of numbers."""

from __future__ import annotations

import os
from pathlib import Path

from ... import checks
from ...codes.storage import decode, read_limited
from . import alist, quasi_cyclic
from .lines import Lines
from .matrix import Matrix

__all__ = ["Matrix", "alist", "load"]

MAX_BYTES = 32 * 2**20


def load(path: str | os.PathLike[str], transpose: bool | None, lifting: int | None) -> Matrix:
    """As `LDPC.load`."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{checks.describe('path', path)}: must be the name of a file")
    transpose = checks.flag_or_none("transpose", transpose)
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    with checks.errors_of(path):
        lines = Lines(decode(data))
        if lifting is not None or lines.width() > 2 or Path(path).suffix.lower() == ".qc":
            matrix = quasi_cyclic.parse(lines, lifting)
        else:
            matrix = alist.parse(lines)
        if transpose is None and matrix.sent is None and (problem := matrix.why_not_checks()):
            raise ValueError(problem)
        if transpose and matrix.sent:
            raise ValueError("transpose=True: the file says which of its columns are sent")
        return matrix.transposed() if transpose else matrix

# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves a matrix in the form that the file's name asks for. Each form reads back exactly."""

from __future__ import annotations

import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..storage import write_atomically
from .entries import format_of, to_cells, to_rows


def write(path: str | os.PathLike[str], matrix: NDArray[Any]) -> None:
    """`matrix` is that of a `Code`: whole numbers if its entries are -1, 0 and +1."""
    suffix, file = Path(path).suffix.lower(), io.BytesIO()
    if suffix == ".npy":
        np.save(file, matrix)
    elif suffix == ".npz":
        np.savez(file, C=matrix)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(file, {"C": matrix * 1.0})
    else:
        file.write("".join(f"{line}\n" for line in _lines(suffix, matrix)).encode())
    write_atomically(os.path.expanduser(path), file.getvalue())


def to_json(matrix: NDArray[Any]) -> list[list[Any]]:
    """Rows of numbers. JSON has no complex ones, so those are text such as "1e+00-5e-01j"."""
    return to_cells(matrix) if np.iscomplexobj(matrix) else matrix.tolist()


def _lines(suffix: str, matrix: NDArray[Any]) -> list[str]:
    if suffix in (".csv", ".tsv"):
        return [("," if suffix == ".csv" else "\t").join(row) for row in to_cells(matrix)]
    if suffix == ".m":
        return ["C = [", *(" ".join(f"{c:>2}" for c in row) for row in to_cells(matrix)), "];"]
    if suffix == ".py":
        return ["C = [", *(f"    [{', '.join(row)}]," for row in to_cells(matrix)), "]"]
    version, (chips, users) = format_of(matrix), matrix.shape
    if suffix == ".json":
        return [json.dumps({"format": version, "matrix": to_json(matrix)})]
    return [f"# ud-cdma code, format {version}: {chips} chips, {users} users", *to_rows(matrix)]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads NumPy's and MATLAB's binary files, each by its own library."""

from __future__ import annotations

import io
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAT_SECONDS = 60  # far more than any valid file takes; a damaged one can hang SciPy


def read(data: bytes, limit: int) -> dict[str, NDArray[Any]] | None:
    """The numeric arrays in a file, by name; None if it is of no binary kind that is known here.

    `limit` bounds the bytes that it may unpack to.
    """
    if data[124:128] in (b"\0\2MI", b"\2\0MI", b"\0\2IM"):
        raise ValueError("MATLAB's -v7.3 format is not read: save with -v7")
    is_version_4 = data[1:4] == b"\0\0\0" and data[0] in range(0, 60, 10)
    if data[124:128] in (b"\0\1IM", b"\1\0MI") or is_version_4:
        data = _mat_to_npz(data, limit)
    elif not data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return None
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        variables = {"": loaded} if isinstance(loaded, np.ndarray) else loaded
        members = loaded.zip.infolist() if variables is loaded else []
        if members and not any(member.filename.endswith(".npy") for member in members):
            problem = "it is a spreadsheet or an archive: export the matrix as CSV"
        elif sum(member.file_size for member in members) > limit:
            problem = f"it is too large once unpacked: the limit is {limit // 2**20} MiB"
        else:
            arrays = {name.strip(): np.asarray(array) for name, array in variables.items()}
            return {name: array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    except Exception as error:  # NumPy, zipfile and zlib raise many kinds on damaged input
        problem = f"it is damaged, or holds more than plain numbers ({error})"
    raise ValueError(problem)


def _mat_to_npz(data: bytes, limit: int) -> bytes:
    """In a child process, as a damaged file can crash SciPy's reader."""
    command = [sys.executable, str(Path(__file__).with_name("_mat_to_npz.py")), str(limit)]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each takes memory
    try:
        child = subprocess.run(
            command, input=data, capture_output=True, timeout=_MAT_SECONDS, env=one_thread
        )
    except subprocess.TimeoutExpired:
        raise ValueError(f"it is damaged (SciPy had not read it in {_MAT_SECONDS} s)") from None
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(last_line if child.returncode == 1 else "it is damaged (SciPy crashed)")
    return child.stdout

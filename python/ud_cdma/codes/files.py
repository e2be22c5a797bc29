"""`Code.load` and `Code.save`. docs/codes.md has the formats."""

from __future__ import annotations

import io
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from . import array_files, forms, text_files
from .analysis import decodability
from .code import MAX_CHIPS, Code
from .storage import read_limited, write_atomically

FORMAT = 1
MAX_BYTES = 8 * 2**20  # the largest code, as numpy.savetxt writes it, fits
_QUICK_NODES = 5_000_000

_HEADER = re.compile(r"# ud-cdma code, format (\d{1,9})(?:: (\d{1,9}) chips, (\d{1,9}) users)?")
_TRANSPOSING = (
    "Rows must be chips and columns users. To turn it, use Code.load(path, transpose=True), "
    "or ud-cdma code FILE --transpose --save NEW"
)


class CodeWarning(UserWarning):
    """A code loads, but may not be what was meant."""


def load(path: str | os.PathLike[str], transpose: bool | None, variable: str | None) -> Code:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{checks.describe('path', path)}: must be the name of a file")
    turn = transpose is not None and checks.flag("transpose", transpose)
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    try:
        matrix, labelled = _parse(data, variable)
        matrix = matrix.T if turn else matrix
        if matrix.shape[1] <= MAX_CHIPS < len(matrix):
            raise ValueError(f"with {len(matrix)} rows, it looks transposed. {_TRANSPOSING}")
        code = Code(matrix)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None

    if code.chips > code.users and transpose is None and not labelled and not code.halving:
        shape = f"{code.users} users on {code.chips} chips"
        _warn(f"{path} looks transposed: it is read as {shape}. {_TRANSPOSING}")
    if collision := decodability(code, nodes=_QUICK_NODES).collision:
        words = " and ".join("".join(map(str, word)) for word in collision)
        _warn(f"{path} is not uniquely decodable: the words {words} give the same chips")
    return code


def load_gf16(path: str | os.PathLike[str]) -> Code:
    """Reads the form that `ud-cdma code --gf16` prints."""
    data = read_limited(os.path.expanduser(path), MAX_BYTES)
    try:
        return forms.from_gf16(forms.parse_gf16(text_files.decode(data)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _warn(message: str) -> None:
    warnings.warn(message, CodeWarning, stacklevel=4)


def _parse(data: bytes, variable: str | None) -> tuple[NDArray[Any], bool]:
    """The matrix, and whether the file itself says which way round it is."""
    if (variables := array_files.read(data, MAX_BYTES)) is not None:
        return _choose(variables, variable), False
    text = text_files.decode(data)
    lines = text_files.without_comments(text)
    if re.match(r'\s*\{\s*"', bare := "\n".join(lines)):
        return _from_json(bare), True
    header = _HEADER.match(text.lstrip())
    if header:
        _check_format(int(header[1]))
    matrix = np.array(text_files.parse(lines))
    if header and header[2] and matrix.shape != (int(header[2]), int(header[3])):
        raise ValueError(
            f"it has {len(matrix)} rows of {matrix.shape[1]}, but its first line says {header[2]} "
            f"chips and {header[3]} users; if you edited it, correct or delete that line"
        )
    return matrix, bool(header)


def _check_format(version: object) -> None:
    if version != FORMAT:
        raise ValueError(
            f"it has format {version!r}, and this version reads format {FORMAT}: "
            "a newer gr-ud_cdma may read it"
        )


def _from_json(text: str) -> NDArray[Any]:
    try:
        stored = json.loads(text)
        rows = json.dumps(stored["matrix"])
    except (KeyError, RecursionError):
        raise ValueError('a JSON object must have the rows under "matrix"') from None
    _check_format(stored.get("format", FORMAT))
    return np.array(text_files.parse([rows]))


def _choose(variables: array_files.Variables, name: str | None) -> NDArray[Any]:
    matrices = {key: value for key, value in variables.items() if value.ndim == 2}
    if name is not None:
        return matrices[checks.choice("variable", name, matrices)]
    likely = [key for key, value in matrices.items() if min(value.shape) > 1] or list(matrices)
    if not likely:
        raise ValueError("there is no two-dimensional array of numbers in it")
    if len(likely) > 1:
        raise ValueError(
            f"it holds the matrices {', '.join(likely[:20])}: choose one with "
            "Code.load(path, variable=NAME), or ud-cdma code FILE --variable NAME --save NEW"
        )
    return matrices[likely[0]]


def sign_rows(code: Code) -> list[str]:
    """Such as "++-0"."""
    return ["".join(row) for row in np.array(list("-0+"))[code.matrix + 1].tolist()]


def save(code: Code, path: str | os.PathLike[str]) -> None:
    suffix, file = Path(path).suffix.lower(), io.BytesIO()
    rows = code.matrix.tolist()
    if suffix == ".npy":
        np.save(file, code.matrix)
    elif suffix == ".npz":
        np.savez(file, C=code.matrix)
    elif suffix == ".mat":
        from scipy.io import savemat

        savemat(file, {"C": code.matrix.astype(float)})
    elif suffix in (".csv", ".tsv"):
        np.savetxt(file, code.matrix, "%d", "," if suffix == ".csv" else "\t")
    elif suffix == ".m":
        np.savetxt(file, code.matrix, "%2d", header="C = [", footer="];", comments="")
    elif suffix == ".py":
        file.write("".join(["C = [\n", *(f"    {row},\n" for row in rows), "]\n"]).encode())
    elif suffix == ".json":
        file.write(json.dumps({"format": FORMAT, "matrix": rows}).encode() + b"\n")
    else:
        header = f"# ud-cdma code, format {FORMAT}: {code.chips} chips, {code.users} users"
        file.write("\n".join([header, *sign_rows(code), ""]).encode())
    write_atomically(os.path.expanduser(path), file.getvalue())

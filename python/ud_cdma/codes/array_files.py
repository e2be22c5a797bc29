"""Reads NumPy's and MATLAB's binary files, checking each size before any memory is set aside.

SciPy's reader is not used for .mat: a damaged file can crash it, and blocks load codes without it.
"""

from __future__ import annotations

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Variables = dict[str, NDArray[Any]]

_MAT5_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_MAT4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 5, range(6, 16), 0x800


class _Refused(ValueError):
    """A sound file that cannot be used."""


def read(data: bytes, limit: int) -> Variables | None:
    """The numeric arrays in a file, by name; None if it is of no binary kind that is known here.

    `limit` bounds the bytes that it may unpack to.
    """
    try:
        if data.startswith(b"\x93NUMPY"):
            return {"": _npy(data)}
        if data.startswith(b"PK\x03\x04"):
            return _npz(data, limit)
        if data[124:128] in (b"\0\2MI", b"\2\0MI", b"\0\2IM"):
            raise _Refused("MATLAB's -v7.3 format is not read: save with -v7")
        if data[124:128] in (b"\0\1IM", b"\1\0MI"):
            return dict(_mat5(data[128:], "<" if data[126:128] == b"IM" else ">", limit))
        if data[1:4] == b"\0\0\0" and data[0] in range(0, 60, 10):
            return dict(_mat4(data))
    except _Refused:
        raise
    except Exception as error:  # NumPy, zipfile and zlib raise many kinds on damaged input
        raise ValueError(f"it is damaged ({error})") from error
    return None


def _npy(data: bytes) -> NDArray[Any]:
    file, formats = io.BytesIO(data), np.lib.format
    old = formats.read_magic(file) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, by_columns, dtype = read_header(file)
    if dtype.kind not in "biufc":
        raise _Refused(f"it holds dtype {dtype}, not plain numbers; pickled objects are never read")
    flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return flat.reshape(shape, order="F" if by_columns else "C")


def _npz(data: bytes, limit: int) -> Variables:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if not members:
            raise _Refused("it is a spreadsheet or an archive: export the matrix as CSV")
        if any(each.compress_type > zipfile.ZIP_DEFLATED for each in members):
            raise _Refused("it is compressed in a way that NumPy does not use")
        _check_unpacked(sum(member.file_size for member in members), limit)
        return {
            each.filename[:-4]: _npy(archive.open(each).read(each.file_size)) for each in members
        }


def _check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise _Refused(f"it is too large once unpacked: the limit is {limit // 2**20} MiB")


def _mat4(data: bytes) -> Iterator[tuple[str, NDArray[Any]]]:
    at = 0
    while at < len(data):
        kind, rows, columns, imaginary, name_size = struct.unpack_from("<5I", data, at)
        start = at + 20 + name_size
        values = np.frombuffer(data, "<" + _MAT4_TYPES[kind // 10], rows * columns, start)
        if kind % 10 == 0 and not imaginary:
            yield data[at + 20 : start - 1].decode("latin-1"), values.reshape(columns, rows).T
        at = start + values.nbytes * (2 if imaginary else 1)


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "2I", data, at)
        if kind >> 16:  # up to four bytes, packed beside their tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _mat5(data: bytes, order: str, limit: int) -> Iterator[tuple[str, NDArray[Any]]]:
    unpacked = 0
    for kind, body in _elements(data, order):
        if kind == _COMPRESSED:
            body = zlib.decompressobj().decompress(body, limit + 1)
            _check_unpacked(unpacked := unpacked + len(body), limit)
            kind, body = next(_elements(body, order))
        if kind != _MATRIX or not body:
            continue
        parts = (
            np.frombuffer(part, order + _MAT5_TYPES.get(code, "u1"))
            for code, part in _elements(body, order)
        )
        flags = int(next(parts)[0])
        if flags & 0xFF not in (_SPARSE_CLASS, *_NUMERIC_CLASSES):
            continue
        shape, name = next(parts).tolist(), next(parts).tobytes().decode("latin-1")
        sparse = [next(parts), next(parts)] if flags & 0xFF == _SPARSE_CLASS else None
        values = next(parts) + 1j * next(parts) if flags & _COMPLEX_FLAG else next(parts)
        if sparse:
            _check_unpacked(unpacked := unpacked + 8 * math.prod(map(abs, shape)), limit)
            yield name, _dense(shape, sparse[0], sparse[1], values)
        else:
            yield name, values.reshape(shape, order="F")


def _dense(
    shape: list[int], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]
) -> NDArray[Any]:
    matrix, count = np.zeros(shape, values.dtype), min(int(starts[-1]), len(rows))
    matrix[rows[:count], np.searchsorted(starts, np.arange(count), "right") - 1] = values[:count]
    return matrix

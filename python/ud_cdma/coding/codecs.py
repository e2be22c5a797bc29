# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in codecs. They run in C++; `reference` has their decoders in NumPy."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from . import _compiled, accumulate, nr, parity_files
from .codec import Codec, Decoded, Decoder, check_codec, check_words
from .parity_files import Matrix, alist

_LOOKS_PUNCTURED = (
    "it looks like a code that is meant to be punctured, such as NR or AR4JA, but it does not say "
    "so, and every column is sent. LDPC.load(path, punctured=COLUMNS) says which are not, and its "
    "save() gives a file that says so too"
)


class _Compiled(Codec):
    """Takes any axes before the last. Input LLRs are clipped to 20 (LDPC: 15), and NaN is 0."""

    native: _compiled.codec

    def __init__(self, name: str) -> None:
        self.native = self._compile()
        super().__init__(self.native.info_bits, self.native.coded_bits, name)

    def _compile(self) -> _compiled.codec:
        raise NotImplementedError

    def encode(self, info: ArrayLike) -> NDArray[np.uint8]:
        bits = checks.bits("info", check_words("info", info, self.info_bits))
        coded = self.native.encode(bits.reshape(-1, self.info_bits))
        return coded.reshape(*bits.shape[:-1], self.coded_bits)

    def decode(self, llrs: ArrayLike) -> Decoded:
        return self._decode(None, llrs)

    def decoder(self) -> Decoder:
        return partial(self._decode, _compiled.memory())

    def _decode(self, memory: _compiled.memory | None, llrs: ArrayLike) -> Decoded:
        words = check_words("llrs", llrs, self.coded_bits)
        with np.errstate(over="ignore"):  # what is too large for 32 bits is as good as infinite
            rows = np.ascontiguousarray(words.reshape(-1, self.coded_bits), np.float32)
        parts = self.native.decode(rows, memory)
        return Decoded(*(part.reshape(words.shape[:-1] + part.shape[1:]) for part in parts))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.native = self._compile()


class Convolutional(_Compiled):
    """The code of constraint length 7 with a zero tail, decoded by BCJR.

    `info_bits` is at most 65,536. `rate` is "1/3", "1/2", "2/3" or "3/4", not counting the tail of
    6 bits. A word's doubt is the sum of its bits' chances of being wrong, allowing for LLRs
    that overstate.
    """

    MAX_INFO_BITS = _compiled.MAX_CONVOLUTIONAL_BITS

    def __init__(self, info_bits: int = 1024, rate: str | float = "1/2") -> None:
        self.info_bits = checks.integer("info_bits", info_bits, 1, self.MAX_INFO_BITS)
        self.nominal_rate = _rate_name(rate)
        super().__init__(f"conv-{self.nominal_rate}")

    def _compile(self) -> _compiled.codec:
        return _compiled.convolutional(self.info_bits, self.nominal_rate)


class LDPC(_Compiled):
    """The code of any parity matrix, decoded by layered sum-product in 16 bits.

    `parity_checks` lists, for each row of the matrix, the columns of its ones, from 0. Rows may
    depend on each other. A bit carries information unless the bits before it determine it, so the
    information comes first where the matrix allows. A call, or a round of the loop, takes at most
    `iterations`. A word's doubt is 1 unless all its checks hold, and then the chance that another
    codeword was sent. That rests on `distance`, the least weight of a codeword, which by default a
    short search estimates.

    The matrix has `coded_bits` columns. Those in `punctured` are not sent, so the codec's own
    `coded_bits` is less. In its place, `sent` may list the columns in the order of sending, with
    repeats.
    """

    def __init__(
        self,
        coded_bits: int,
        parity_checks: Iterable[Iterable[int]],
        *,
        iterations: int = _compiled.DEFAULT_ITERATIONS,
        name: str = "ldpc",
        distance: int | None = None,
        punctured: Iterable[int] | None = None,
        sent: Iterable[int] | None = None,
    ) -> None:
        self.columns = checks.integer("coded_bits", coded_bits, 1, _compiled.MAX_CODED_BITS)
        self.sent = _sent_columns(self.columns, punctured, sent)
        self.iterations = checks.integer("iterations", iterations, 1, _compiled.MAX_ITERATIONS)
        self.distance = (
            0 if distance is None else checks.integer("distance", distance, 1, self.columns)
        )
        try:
            self.parity_checks = [list(check) for check in parity_checks]
            super().__init__(name)
        except TypeError:
            raise TypeError(
                f"{checks.describe('parity_checks', parity_checks)}: must list, for each check, "
                f"whole numbers from 0 to {self.columns - 1}"
            ) from None

    def _compile(self) -> _compiled.codec:
        return _compiled.ldpc(
            self.columns, self.parity_checks, self.iterations, self.distance, self.sent
        )

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, **options: Any) -> LDPC:
        """From zeros and ones of shape (checks, coded_bits)."""
        ones = checks.bits("matrix", checks.numeric_array("matrix", matrix))
        if ones.ndim != 2:
            raise ValueError(f"matrix has shape {ones.shape}: must be (checks, coded_bits)")
        return cls(ones.shape[1], [np.flatnonzero(row).tolist() for row in ones], **options)

    @classmethod
    def wimax(cls, coded_bits: int = 2304, rate: str | float = "1/2", **options: Any) -> LDPC:
        """A code of IEEE 802.16e. `coded_bits` is 576 to 2304 in steps of 96, and `rate` is "1/2",
        "2/3A", "2/3B", "3/4A", "3/4B" or "5/6"."""
        coded_bits, rate = checks.integer("coded_bits", coded_bits, 576, 2304), _rate_name(rate)
        options.setdefault("name", f"ldpc-{rate}")
        return cls(coded_bits, _compiled.wimax_checks(coded_bits, rate), **options)

    @classmethod
    def nr(cls, info_bits: int, coded_bits: int, **options: Any) -> LDPC:
        """The code of 5G NR for 40 to 8,448 bits: the base graph, lifting, filler and rate matching
        of TS 38.212 at redundancy version 0, with no CRC and no bit interleaver."""
        info_bits = checks.integer("info_bits", info_bits, nr.MIN_INFO_BITS, nr.MAX_INFO_BITS)
        coded_bits = checks.integer(
            "coded_bits", coded_bits, info_bits + 1, _compiled.MAX_CODED_BITS
        )
        columns, parity_checks, sent = nr.matrix(info_bits, coded_bits)
        options.setdefault("name", "nr")
        with checks.errors_of(f"NR with {info_bits} bits in coded_bits={coded_bits}"):
            return cls(columns, parity_checks, sent=sent, **options)

    @classmethod
    def ira(cls, info_bits: int = 8192, **options: Any) -> LDPC:
        """A repeat-accumulate code of rate 1/2 that is made for the loop, of 256 to 32,768 bits."""
        limits = accumulate.MIN_INFO_BITS, accumulate.MAX_INFO_BITS
        info_bits = checks.integer("info_bits", info_bits, *limits)
        options.setdefault("name", "ira")
        options.setdefault("iterations", accumulate.ITERATIONS)
        options.setdefault("distance", accumulate.effective_distance(info_bits))
        return cls(2 * info_bits, accumulate.parity_checks(info_bits), **options)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        transpose: bool | None = None,
        lifting: int | None = None,
        **options: Any,
    ) -> LDPC:
        """Reads an alist file, or a quasi-cyclic one in AFF3CT's form with its puncturing.

        Args:
            transpose: True if the file's columns are the checks; False if its rows are, however
                it looks.
            lifting: the size of a block, for a file that has only the shifts.
        """
        matrix = parity_files.load(path, transpose, lifting)
        if options.get("punctured") is None and options.get("sent") is None:
            options["sent"] = matrix.sent
            if matrix.sent is None and matrix.looks_punctured():
                warnings.warn(f"{path}: {_LOOKS_PUNCTURED}", stacklevel=2)
        options.setdefault("name", Path(path).name)
        with checks.errors_of(path):
            return cls(matrix.columns, matrix.checks, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an alist file, padded with zeros. Where needed, a comment says what is sent."""
        if Path(path).suffix.lower() == ".qc":
            raise ValueError(f"{path}: a matrix is saved as an alist, so name the file .alist")
        matrix = Matrix(self.columns, self.parity_checks)
        is_plain = not (matrix.why_not_checks() or matrix.looks_punctured())
        sent = self.sent or (None if is_plain else list(range(self.columns)))
        alist.save(path, matrix._replace(sent=sent))


class CRC(_Compiled):
    """A built-in codec, with its last information `bits` given to a CRC.

    That of 32 bits is IEEE 802.3's, and those of 11, 16 and 24 are CRC11, CRC16 and CRC24A of
    TS 38.212. A word's doubt is 1 if its CRC fails. If it holds, the doubt is 0 with 32 bits, and
    otherwise the inner decoder's odds against the word, over 2**bits. The loop cancels a checked
    word wholly, keeps it for the frame's later rounds, and stops as soon as all have checked.
    """

    SIZES = (11, 16, 24, 32)

    def __init__(self, inner: Codec, *, bits: int = 32) -> None:
        self.inner = check_codec(inner)
        if np.ndim(bits) or bits not in self.SIZES:
            raise ValueError(f"{checks.describe('bits', bits)}: must be 11, 16, 24 or 32")
        self.bits = int(bits)
        super().__init__(inner.name + self.suffix(self.bits))

    @staticmethod
    def suffix(bits: int) -> str:
        """What a CRC of so many bits, or 0 for none, adds to a codec's name."""
        return {0: "", 32: "+crc"}.get(bits, f"+crc{bits}")

    def _compile(self) -> _compiled.codec:
        if self.inner.native is None:
            raise TypeError(f"inner={self.inner!r}: must be Convolutional or LDPC")
        return _compiled.with_crc(self.inner.native, self.bits)


def _sent_columns(
    columns: int, punctured: Iterable[int] | None, sent: Iterable[int] | None
) -> list[int]:
    """In the order of sending; empty if that is each column once, in its own order."""
    if punctured is not None:
        if sent is not None:
            raise ValueError("give punctured or sent, not both")
        sent = sorted(set(range(columns)) - set(_columns("punctured", punctured, columns)))
    order = list(range(columns)) if sent is None else _columns("sent", sent, columns)
    if not order:
        raise ValueError("no column is sent: give fewer as punctured")
    return [] if order == list(range(columns)) else order


def _columns(name: str, given: Iterable[int], columns: int) -> list[int]:
    if not isinstance(given, Iterable):
        raise TypeError(f"{checks.describe(name, given)}: must list columns, such as range(8)")
    return [checks.integer(name, each, 0, columns - 1) for each in given]


def _rate_name(rate: object) -> str:
    """Takes 0.5 for "1/2". The compiled code refuses what it does not have."""
    names = {(n - 1) / n: f"{n - 1}/{n}" for n in (2, 3, 4, 6)} | {1 / 3: "1/3"}
    return names.get(rate, str(rate)) if isinstance(rate, float) else str(rate).strip().upper()

# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's codec, as a name that needs no file once it has been given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .. import coding
from ..coding.names import split_name

Matrix = tuple[int, tuple[tuple[int, ...], ...]]  # the coded bits, and the bits of each check


class Fec(str):
    """A name for `coding.named`. That of a file carries its matrix, to workers and into results."""

    matrix: Matrix | None

    def __new__(cls, given: Any, stored: Any = None) -> Fec:
        if isinstance(given, Fec):
            return given
        name, has_crc = split_name(given)
        if stored is None and name not in coding.NAMES:
            loaded = coding.names.load(given)
            stored = loaded.coded_bits, loaded.parity_checks
        self = super().__new__(cls, name + "+crc" * has_crc)
        self.matrix = stored and (stored[0], tuple(map(tuple, stored[1])))
        return self

    def codec(self, frame_bits: int | None) -> coding.Codec:
        return coding.named(self, frame_bits, loaded=self.matrix and coding.LDPC(*self.matrix))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return str(self), self.matrix

    def __eq__(self, other: object) -> bool:
        return str.__eq__(self, other) is True and self.matrix == getattr(
            other, "matrix", self.matrix
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def stored_matrices(names: Iterable[Fec | None]) -> dict[str, Any]:
    """What a result's parameters need besides the names."""
    matrices = {str(name): name.matrix for name in names if name and name.matrix}
    return {"parity_matrices": matrices} if matrices else {}


def restore_matrices(parameters: dict[str, Any]) -> dict[str, Any]:
    """A result's parameters, with each matrix back in its name."""
    options = dict(parameters)
    known = {name: Fec(name, each) for name, each in options.pop("parity_matrices", {}).items()}
    if "fec" in options:
        options["fec"] = known.get(options["fec"], options["fec"])
    if "fec" in (vary := dict(options.get("vary", ()))):
        options["vary"] = vary | {"fec": [known.get(name, name) for name in vary["fec"]]}
    return options

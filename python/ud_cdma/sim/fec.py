# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's codec, as a name that needs no file once it has been given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .. import coding
from ..coding.names import is_built_in, split_name

# The number of columns, those of each check and, if the code is punctured, those that are sent.
Matrix = tuple[Any, ...]


class Fec(str):
    """A name for `coding.named`. That of a file carries its matrix, to workers and into results."""

    matrix: Matrix | None

    def __new__(cls, given: Any, stored: Any = None) -> Fec:
        if isinstance(given, Fec):
            return given
        name, crc = split_name(given)
        if stored is None and not is_built_in(name):
            loaded = coding.names.load(given)
            stored = loaded.columns, loaded.parity_checks, loaded.sent
        self = super().__new__(cls, name + coding.CRC.suffix(crc))
        self.matrix = stored and (
            stored[0],
            tuple(map(tuple, stored[1])),
            *(tuple(sent) for sent in stored[2:] if sent),
        )
        return self

    def codec(self, frame_bits: int | None) -> coding.Codec:
        if not self.matrix:
            return coding.named(self, frame_bits)
        columns, checks, *sent = self.matrix
        loaded = coding.LDPC(columns, checks, sent=sent[0] if sent else None)
        return coding.named(self, frame_bits, loaded=loaded)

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

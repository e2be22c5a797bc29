# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's codec, as a name that needs no file once it has been given."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from .. import coding
from ..channels.options import is_own_name
from ..coding.names import is_built_in, split_name
from .parts import Parts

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


class OwnFec(Fec):
    """The name of a user's codec. It carries the sizes, so that a result opens without the code."""

    sizes: tuple[int, int]  # a word's information bits and coded bits

    def __new__(cls, name: str, sizes: Any) -> OwnFec:
        self = str.__new__(cls, name)
        self.matrix, self.sizes = None, (sizes[0], sizes[1])
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return str(self), self.sizes

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and self.sizes == getattr(other, "sizes", self.sizes)

    __hash__ = str.__hash__


def named_fec(parts: Parts, given: Any) -> Any:
    """A user's codec joins the `parts`, and gives its name. All else is given back."""
    is_named = is_own_name(given) and not os.path.isfile(split_name(given)[0])
    if isinstance(given, OwnFec):
        parts.add("fec", str(given))
    elif is_named or callable(given) or isinstance(given, coding.Codec):
        codec = find_codec(parts, name := parts.add("fec", given))
        return OwnFec(name, (codec.info_bits, codec.coded_bits))
    return given


def find_codec(parts: Parts, name: str) -> coding.Codec:
    """A codec, or what a class or function gives when it is called with nothing."""
    found = parts.find(name)
    if callable(found) and not isinstance(found, coding.Codec):
        with parts.explaining_failure(name):
            found = found()
    if not isinstance(found, coding.Codec) or not hasattr(found, "info_bits"):
        raise parts.error(
            name,
            f"is a {type(found).__name__}: must be a coding.Codec that has called "
            "super().__init__(info_bits, coded_bits), or a class or function that gives one",
        )
    return found


def stored_matrices(names: Iterable[Fec | None]) -> dict[str, Any]:
    """What a result's parameters need besides the names."""
    given = [name for name in names if name]
    stored = {
        "parity_matrices": {str(name): name.matrix for name in given if name.matrix},
        "own_codecs": {str(name): name.sizes for name in given if isinstance(name, OwnFec)},
    }
    return {key: value for key, value in stored.items() if value}


def restore_matrices(parameters: dict[str, Any]) -> dict[str, Any]:
    """A result's parameters, with what a codec needs back in its name."""
    options = dict(parameters)
    known = {name: Fec(name, each) for name, each in options.pop("parity_matrices", {}).items()}
    known |= {name: OwnFec(name, each) for name, each in options.pop("own_codecs", {}).items()}
    if "fec" in options:
        options["fec"] = known.get(options["fec"], options["fec"])
    if "fec" in (vary := dict(options.get("vary", ()))):
        options["vary"] = vary | {"fec": [known.get(name, name) for name in vary["fec"]]}
    return options

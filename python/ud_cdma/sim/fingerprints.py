# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells whether users' own parts are those with which a result was stored."""

from __future__ import annotations

import hashlib
import inspect
import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from ..detectors import Entry
from .parts import Parts
from .revisions import REVISION, revision_of

_NOT_OF_A_DEFINITION = ("_abc_impl", "__firstlineno__", "__slotnames__")  # in a class's members
_WORDS = {"fec": "codec"}


def of_parts(parts: Parts) -> dict[str, str]:
    """For each part of one's own, a digest of its file, and one of the part as it is loaded.

    Only the second sees a notebook's cell, a closure's values, or a module that was not reloaded.
    """
    digests = {}
    for name in parts.kinds:
        part, named_file = code_of(parts.find(name)), parts.file_of(name)
        if not named_file:  # a file is run anew when it changes
            with suppress(Exception):  # it refers to something that does not pickle
                digests[f"{name}()"] = _digest(_Definition.of(part))
        with suppress(OSError, TypeError):  # it has no file
            if inspect.isroutine(part) or inspect.isclass(part):
                digests[name] = _digest(Path(inspect.getfile(part)).read_bytes())
            elif named_file:
                digests[name] = _digest(named_file.read_bytes())
            elif f"{name}()" in digests and not _is_library(type(part)):  # alone it shows no values
                digests[name] = _digest(Path(inspect.getfile(type(part))).read_bytes())
    return digests


def code_of(part: Any) -> Any:
    return part.algorithm if isinstance(part, Entry) else part


def _is_library(kind: type) -> bool:
    """A new version of these leaves a user's part what it was."""
    return kind.__module__.partition(".")[0] in ("gnuradio", "numpy", "functools")


def changes(parts: Parts, now: dict[str, str], then: dict[str, str]) -> Iterator[str]:
    """Why counts made with the software `then` cannot be added to."""
    if revision_of(then) > REVISION:
        yield "a newer gr-ud_cdma made it, which counts differently"
    for name, kind in parts.kinds.items():
        known = [key for key in (name, f"{name}()") if key in now and key in then]
        part = f"the {_WORDS.get(kind, kind)} {name}"
        if any(now[key] != then[key] for key in known):
            yield f"{part} has been changed"
        elif not known:
            yield f"{part} cannot be shown to be the same: put it in a file"


def of_code(code: list[CodeType]) -> str:
    pickler = _Definition(data := io.BytesIO())
    pickler.fast = True  # or it would matter which equal constants are one object
    pickler.dump(code)
    return _digest(data.getvalue())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class _Definition(cloudpickle.Pickler):
    """Pickles a function with the values and helpers that it uses, but not where it was typed."""

    @classmethod
    def of(cls, function: Any) -> bytes:
        cls(data := io.BytesIO()).dump((function, getattr(function, "__code__", None)))
        return data.getvalue()

    def persistent_id(self, value: Any) -> bytes | None:
        """Equal text gives equal bytes, whether or not it is one object, and in any set's order."""
        if type(value) in (set, frozenset):
            return repr(sorted(map(repr, value))).encode()
        return value.encode(errors="replace") if type(value) is str else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return tuple, ([value.co_code, *value.co_consts, *value.co_names, *value.co_varnames],)
        if isinstance(value, type) and (  # else it gets a random id
            value.__module__ == "__main__" or "<locals>" in value.__qualname__
        ):
            members = [
                (name, member)
                for name, member in vars(value).items()
                if not inspect.isgetsetdescriptor(member) and name not in _NOT_OF_A_DEFINITION
            ]
            return type, (value.__name__,), [value.__bases__, members]
        return super().reducer_override(value)

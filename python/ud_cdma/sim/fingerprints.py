# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells whether users' detectors are those with which a result was stored."""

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

from . import detector_lookup
from .revisions import REVISION, revision_of
from .sweep import Sweep


def of_detectors(sweep: Sweep) -> dict[str, str]:
    """For each user's detector, a digest of its file, and one of the function as it is loaded.

    Only the second sees a notebook's cell, a closure's values, or a module that was not reloaded.
    """
    digests = {}
    for name in sweep.detectors:
        if name not in detector_lookup.LABELS:
            function = detector_lookup.own_function(name, sweep.functions)
            with suppress(OSError, TypeError):  # it has no file
                digests[name] = _digest(Path(inspect.getfile(function)).read_bytes())
            if name in sweep.functions or ".py:" not in name:  # a file is run anew when it changes
                with suppress(Exception):  # it refers to something that does not pickle
                    digests[f"{name}()"] = _digest(_Definition.of(function))
    return digests


def changes(sweep: Sweep, now: dict[str, str], then: dict[str, str]) -> Iterator[str]:
    """Why counts made with the software `then` cannot be added to."""
    if revision_of(then) > REVISION:
        yield "a newer gr-ud_cdma made it, which counts differently"
    for name in sweep.detectors:
        known = [key for key in (name, f"{name}()") if key in now and key in then]
        if any(now[key] != then[key] for key in known):
            yield f"the detector {name} has been changed"
        elif not known and name not in detector_lookup.LABELS:
            yield f"the detector {name} cannot be shown to be the same: put it in a file"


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
        if isinstance(value, type) and value.__module__ == "__main__":  # else it gets a random id
            members = [
                each for each in vars(value).items() if not inspect.isgetsetdescriptor(each[1])
            ]
            return type, (value.__name__,), [value.__bases__, members]
        return super().reducer_override(value)

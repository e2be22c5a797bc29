# SPDX-License-Identifier: GPL-3.0-or-later
"""What this process has loaded, in a form that another machine can compare with its own."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from .. import __version__
from .fingerprints import code_of, of_code
from .parts import Parts
from .revisions import REVISION

Modules = dict[str, tuple[str, "str | None"]]
"""By a module's name, digests of its file, and of its functions if Python's own loader ran it."""


class _Loaded(NamedTuple):
    spec: object  # which a reload replaces
    digests: tuple[str, str | None]


_loaded: dict[str, _Loaded] = {}


@cache
def of_package() -> str:
    """One version number spans many commits, so this has a digest of our sources too."""
    root = Path(__file__).parents[1]
    folders = os.walk(root, followlinks=True)
    paths = [Path(folder, name) for folder, _, names in folders for name in names]
    sources = (path.read_bytes() for path in sorted(paths) if path.suffix == ".py")
    digest = hashlib.sha256(b"".join(sources)).hexdigest()
    return f"{__version__}, revision {REVISION}, sources {digest[:12]}"


def of_parts(parts: Parts) -> Modules:
    """The modules that a worker imports for itself. Files and scripts' objects are sent to it."""
    found = set()
    for name in parts.kinds:
        part = code_of(parts.find(name))
        while isinstance(part, partial):
            part = part.func
        found |= {name.rpartition(":")[0], getattr(part, "__module__", "")}
    modules = (sys.modules.get(name) for name in found - {"__main__"})
    return {
        module.__name__: _digests(module)
        for module in modules
        if module and module.__spec__ and str(module.__spec__.origin).endswith(".py")
    }


def differing(modules: Modules) -> Iterator[str]:
    """Those of which this process has another version."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # as `Parts.find` does
    for name, (file, functions) in modules.items():
        with suppress(ModuleNotFoundError):  # a closure needs none, and the others will say so
            own_file, own_functions = _digests(importlib.import_module(name))
            if own_file != file or (functions and own_functions not in (functions, None)):
                yield name


def _digests(module: ModuleType) -> tuple[str, str | None]:
    """Taken once for each import, as a later edit of the file does not reach the module."""
    name, spec = module.__name__, module.__spec__
    if name not in _loaded or _loaded[name].spec is not spec:
        file = hashlib.sha256(Path(inspect.getfile(module)).read_bytes()).hexdigest()
        is_plain = type(module.__loader__) is SourceFileLoader
        functions = of_code(list(_code_in(module, name))) if is_plain else None
        _loaded[name] = _Loaded(spec, (file, functions))
    return _loaded[name].digests


def _code_in(owner: Any, module: str) -> Iterator[Any]:
    """Of the functions and methods that `module` defines."""
    for _, member in sorted(vars(owner).items()):
        if inspect.isfunction(member) and member.__module__ == module:
            yield member.__code__
        elif inspect.ismodule(owner) and inspect.isclass(member) and member.__module__ == module:
            yield from _code_in(member, module)

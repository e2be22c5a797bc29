# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' own parts of a sweep: detectors, codecs, channels and estimators.

Cases, jobs and results hold only their names, so reading a result runs no code. A name stands for
an object in memory, for something in a module or a Python file, or for the array in a .npy file.
"""

from __future__ import annotations

import importlib
import io
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from .. import coding
from ..detectors.own import PartError as PartError


class Parts:
    """`kinds` has what each named part is, such as "detector"; `objects`, those in memory.

    `sources` has the files that others are named by, if it is to stand for the files. Lambdas and
    closures pickle too.
    """

    def __init__(self) -> None:
        self.kinds: dict[str, str] = {}
        self.objects: dict[str, Any] = {}
        self.sources: dict[str, bytes] = {}

    def add(self, kind: str, given: Any, label: str | None = None) -> str:
        """Takes a name or an object, and gives its name. Namesakes are numbered."""
        if isinstance(given, str):
            name = given
        else:
            first = label or name_of(given)
            names = (f"{first} ({number})" if number > 1 else first for number in count(1))
            name = next(each for each in names if self.objects.setdefault(each, given) is given)
        self.kinds[name] = kind
        return name

    def file_of(self, name: str) -> Path | None:
        """The file that a name gives, in place of a module."""
        path = name if name.endswith(".npy") else name.rpartition(":")[0]
        is_file = name not in self.objects and path.endswith((".py", ".npy"))
        return Path(path).absolute() if is_file else None

    def with_sources(self) -> Parts:
        """With each file as it is now, so that all of a run's jobs use one version of it."""
        fixed = Parts()
        fixed.kinds, fixed.objects = self.kinds, self.objects
        for name in self.kinds:
            if path := self.file_of(name):
                fixed.sources[name] = self._read(name, path)
        return fixed

    def _read(self, name: str, path: Path) -> bytes:
        try:
            return path.read_bytes()
        except OSError as error:
            raise self.error(name, f"{type(error).__name__}: {error}") from None

    def find(self, name: str) -> Any:
        """In memory, in a module on Python's path or in the working directory, or in a file."""
        if name in self.objects:
            return self.objects[name]
        module_name, _, member = name.rpartition(":")
        path = self.file_of(name)
        source = (self.sources.get(name) or self._read(name, path)) if path else b""
        with self.explaining_failure(name):
            if name.endswith(".npy"):
                return np.load(io.BytesIO(source), allow_pickle=False)
            if not module_name:
                raise LookupError("a result does not store objects: make the Sweep anew, with it")
            if (folder := str(Path(module_name).absolute().parent)) not in sys.path:
                sys.path.append(folder)
            module = _run_file(path, source) if path else importlib.import_module(module_name)
        if not hasattr(module, member):
            raise self.error(name, f"{module_name} has no function {member!r}")
        return getattr(module, member)

    def error(self, name: str, problem: str) -> PartError:
        return PartError(f"{self.kinds[name]}={name!r}: {problem}")

    @contextmanager
    def explaining_failure(self, name: str, advice: str = "") -> Iterator[None]:
        """An exception in the user's code becomes an error that says where and how."""
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if Path(__file__).parent not in Path(frame.filename).parents
                and "importlib" not in frame.filename
            ]
            raise PartError(
                f"{self.kinds[name]}={name!r} failed:\n{''.join(traceback.format_list(frames))}"
                f"{type(error).__name__}: {error}{advice}"
            ) from error

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))


def name_of(part: Any) -> str:
    """ "module:name" for what a module defines by that name, and else a label after "own"."""
    if isinstance(part, coding.Codec):
        return f"own {part.name}"
    name = getattr(
        part, "__name__", "array" if isinstance(part, np.ndarray) else type(part).__name__
    )
    at_top_level = name.isidentifier() and name == getattr(part, "__qualname__", None)
    return f"{part.__module__}:{name}" if at_top_level else f"own {name}"


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Once for each version of the file, so that a notebook sees an edit."""
    module = ModuleType(f"_ud_cdma_own_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module

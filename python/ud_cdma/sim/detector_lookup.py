# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's detectors by name: ours, and users' own in modules, files or memory."""

from __future__ import annotations

import importlib
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from types import ModuleType
from typing import Any, TypeGuard, TypeVar

import cloudpickle

from .. import checks, coding
from ..detectors import DETECTORS, Entry
from ..detectors.own import AnyDetector, Form, form_of

LABELS = coding.DETECTORS | {name: entry.label for name, entry in DETECTORS.items()}
"""Of our own detectors, and of those in the loop of a coded sweep."""

OwnDetector = Entry | Callable[..., Any]
_Item = TypeVar("_Item")


class Functions(dict[str, OwnDetector]):
    """The detectors that were given as objects, by name. Lambdas and closures pickle too.

    `sources` has the text of the files that others are named by, if it is to stand for the files.
    """

    def __init__(self, functions: Any = (), sources: dict[str, bytes] | None = None) -> None:
        super().__init__(functions)
        self.sources = sources or {}

    def with_sources(self, names: Iterable[str]) -> Functions:
        """With each file as it is now, so that all of a run's jobs use one version of it."""
        sources = {}
        for name in names:
            if name not in self and (path := name.rpartition(":")[0]).endswith(".py"):
                with _explaining_failure(name):
                    sources[name] = Path(path).read_bytes()
        return Functions(self, sources)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(dict(self)), self.sources)


def _unpickled(data: bytes, sources: dict[str, bytes]) -> Functions:
    return Functions(cloudpickle.loads(data), sources)


def named(detectors: Any) -> tuple[tuple[str, ...], Functions]:
    """The names in results. This imports nothing, so that reading a result runs no code."""
    if isinstance(detectors, str):
        detectors = [name.strip() for name in detectors.split(",")]
    elif isinstance(detectors, Mapping) or not isinstance(detectors, Iterable):
        detectors = [detectors]
    found = uniquely_labelled(pair for detector in detectors for pair in _with_names(detector))
    if not found:
        raise ValueError("detectors=[]: must name at least one detector")
    return tuple(found), Functions({name: each for name, each in found.items() if _is_own(each)})


def _is_own(detector: object) -> TypeGuard[OwnDetector]:
    return callable(detector) or isinstance(detector, Entry)


def _with_names(detector: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(detector, Mapping):
        for name, function in detector.items():
            if name in LABELS or not _is_own(function):
                raise ValueError(
                    f"{checks.describe('detector', {name: function})}: must give a function "
                    "a label that is not the name of one of our detectors"
                )
            yield name, function
    elif isinstance(detector, Entry):
        yield from _with_names({detector.label: detector})
    elif callable(detector):
        name = getattr(detector, "__name__", type(detector).__name__)
        at_top_level = name.isidentifier() and name == getattr(detector, "__qualname__", None)
        yield f"{detector.__module__}:{name}" if at_top_level else f"own {name}", detector
    elif isinstance(detector, str) and not is_label(detector):
        yield detector, detector
    else:
        raise ValueError(
            f"{checks.describe('detector', detector)}: must be one of {', '.join(DETECTORS)}, "
            "or module:function for your own"
        )


def uniquely_labelled(pairs: Iterable[tuple[Any, _Item]]) -> dict[str, _Item]:
    """Drops repeats, and numbers different things that have one label."""
    found: dict[str, _Item] = {}
    for given, item in pairs:
        label = first = " ".join(str(given).splitlines()).strip()
        if not label:
            raise ValueError(f"{checks.describe('label', given)}: must not be empty")
        number = 1
        while found.setdefault(label, item) != item:
            label = f"{first} ({(number := number + 1)})"
    return found


def is_label(name: str) -> bool:
    """Whether this name says nothing of where to find the detector."""
    return name not in LABELS and ":" not in name


def restored(name: str) -> str | dict[str, OwnDetector]:
    return {name: _not_stored} if is_label(name) else name


def _not_stored(*arguments: Any, **options: Any) -> None:
    raise LookupError("a result does not store functions: make the Sweep anew, with this one")


def label(name: str) -> str:
    return LABELS.get(name, name)


def runnable(name: str, functions: Functions, is_coded: bool) -> AnyDetector:
    """The detector of this name. If it is a function that fails, the error says where and how."""
    if name in LABELS:
        return name
    function = _find(name, functions)
    if isinstance(function, Entry):
        return function
    call = f"\nIt is called as {form_of(function, Form.LOOP if is_coded else Form.DETECT).value}"

    @wraps(function)
    def explained(*arguments: Any, **options: Any) -> Any:
        with _explaining_failure(name, call):
            return function(*arguments, **options)

    explained.__name__ = name
    return explained


def own_function(name: str, functions: Functions) -> Callable[..., Any]:
    """The code behind a user's detector."""
    found = _find(name, functions)
    function = found.algorithm if isinstance(found, Entry) else found
    assert function is not None  # only the built-in mpa has none
    return function


def _find(name: str, functions: Functions) -> OwnDetector:
    """Among `functions`, in a module on Python's path or in the working directory, or in a file."""
    if name in functions:
        return functions[name]
    module_name, _, function_name = name.rpartition(":")
    with _explaining_failure(name):
        path = Path(module_name).absolute()
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        if path.suffix == ".py":
            module = _run_file(path, functions.sources.get(name) or path.read_bytes())
        else:
            module = importlib.import_module(module_name)
    function: Any = getattr(module, function_name, None)
    if not _is_own(function):
        raise ValueError(f"detector={name!r}: {module_name} has no function {function_name!r}")
    return function


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Once for each version of the file, so that a notebook sees an edit."""
    module = ModuleType(f"_ud_cdma_own_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _explaining_failure(name: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != __file__ and "importlib" not in frame.filename
        ]
        raise ValueError(
            f"detector={name!r} failed:\n{''.join(traceback.format_list(frames))}"
            f"{type(error).__name__}: {error}{advice}"
        ) from error

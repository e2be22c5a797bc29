# SPDX-License-Identifier: GPL-3.0-or-later
"""The contenders of a sweep: detectors of the registry, and users' own functions."""

from __future__ import annotations

import importlib
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from .. import checks, coding
from ..detectors import DETECTORS, Decisions, Detector
from .cases import Case

LABELS = coding.DETECTORS | {name: entry.label for name, entry in DETECTORS.items()}
"""Of our own detectors, and of those in the loop of a coded sweep."""

OwnDetector = Callable[..., Any]
"""`function(code, chips, gains=..., noise_var=...)`, which returns bits as `detect` does."""

Decide = Callable[[NDArray[Any], "NDArray[Any] | None"], Decisions]
_Item = TypeVar("_Item")


class Functions(dict[str, OwnDetector]):
    """The detectors that were given as functions, by name. Lambdas and closures pickle too.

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
    return tuple(found), Functions({name: each for name, each in found.items() if callable(each)})


def _with_names(detector: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(detector, Mapping):
        for name, function in detector.items():
            if name in LABELS or not callable(function):
                raise ValueError(
                    f"{checks.describe('detector', {name: function})}: must give a function "
                    "a label that is not the name of one of our detectors"
                )
            yield name, function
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


def prepare(name: str, functions: Functions, case: Case, noise_var: float) -> Decide:
    options: dict[str, Any] = {"noise_var": noise_var}
    if case.modulation != "bpsk":  # a function need not know of modulations until it meets one
        options["modulation"] = case.modulation
    if name in DETECTORS:
        return Detector(case.code, name, max_tries=case.max_tries, **options)
    if name in LABELS:
        raise ValueError(
            f"detector={name!r} gives soft values to the decoders: it needs fec (--fec)"
        )
    function = find(name, functions)
    width = case.code.users * case.code.points(case.modulation).bits

    def decide(chips: NDArray[Any], gains: NDArray[Any] | None) -> Decisions:
        own_gains = None if gains is None else gains.copy()  # the other detectors need them intact
        with _explaining_failure(name):
            result = function(case.code, chips.copy(), gains=own_gains, **options)
        return _as_decisions(name, result, (len(chips), width))

    return decide


def _as_decisions(name: str, result: Any, shape: tuple[int, int]) -> Decisions:
    what = f"the result of detector={name!r}"
    if not isinstance(result, Decisions):
        result = Decisions(result, np.zeros(shape[0], bool))
    bits, unresolved = np.asarray(result.bits), np.asarray(result.unresolved)
    if bits.shape != shape or bits.dtype.kind not in "biuf":
        raise ValueError(
            f"{what} has shape {bits.shape} and dtype {bits.dtype}: "
            f"must be bits of shape (symbols, users), here {shape}"
        )
    if unresolved.shape != shape[:1] or not np.isin(unresolved, (0, 1)).all():
        raise ValueError(
            f"{what} has unresolved of shape {unresolved.shape} and dtype {unresolved.dtype}: "
            f"must be True or False for each symbol, here {shape[:1]}"
        )
    invalid = checks.integer(f"{what}: invalid", result.invalid, 0, shape[0])
    return Decisions(checks.bits(what, bits), unresolved.astype(bool), invalid)


def find(name: str, functions: Functions) -> OwnDetector:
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
    function: OwnDetector | None = getattr(module, function_name, None)
    if not callable(function):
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
def _explaining_failure(name: str) -> Iterator[None]:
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
            f"{type(error).__name__}: {error}\n"
            "It is called as function(code, chips, gains=..., noise_var=...)"
        ) from error

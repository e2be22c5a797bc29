# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors of a sweep: those of the table, and users' own as "module:function"."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..codes import Code
from ..detectors import DETECTORS, Decisions, Detector

OwnDetector = Callable[..., Any]
"""`function(code, chips, gains=..., noise_var=...)`, which returns bits as `detect` does."""

Decide = Callable[[NDArray[Any], "NDArray[Any] | None"], Decisions]


def detector_name(detector: object) -> str:
    """The name in results. Checking it imports nothing, so that reading a result runs no code."""
    if callable(detector):
        name = getattr(detector, "__qualname__", "<no name>")
        if not name.isidentifier():
            raise ValueError(
                f"{checks.describe('detector', detector)}: must be a function defined at the top "
                "level of a module, so that workers can find it"
            )
        return f"{detector.__module__}:{name}"
    if not isinstance(detector, str) or not (detector in DETECTORS or ":" in detector):
        raise ValueError(
            f"{checks.describe('detector', detector)}: must be one of {', '.join(DETECTORS)}, "
            "or module:function for your own"
        )
    return detector


def label(name: str) -> str:
    return DETECTORS[name].label if name in DETECTORS else name


def prepare(name: str, code: Code, noise_var: float, max_tries: int | None) -> Decide:
    if name in DETECTORS:
        return Detector(code, name, noise_var=noise_var, max_tries=max_tries)
    function = _find(name)

    def decide(chips: NDArray[Any], gains: NDArray[Any] | None) -> Decisions:
        own_gains = None if gains is None else gains.copy()  # the other detectors need them intact
        try:
            result = function(code, chips.copy(), gains=own_gains, noise_var=noise_var)
        except Exception as error:
            raise _failure(name, error) from error
        return _as_decisions(name, result, (len(chips), code.users))

    return decide


def source_digest(name: str) -> str | None:
    """Identifies the file that defines a user's detector, so that an edit is noticed."""
    if name in DETECTORS:
        return None
    function = _find(name)
    try:
        return hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()
    except (OSError, TypeError):
        return None


def _as_decisions(name: str, result: Any, shape: tuple[int, int]) -> Decisions:
    what = f"the result of detector={name!r}"
    if not isinstance(result, Decisions):
        result = Decisions(result, np.zeros(shape[0], bool))
    bits = np.asarray(result.bits)
    if bits.shape != shape or bits.dtype.kind not in "biuf":
        raise ValueError(
            f"{what} has shape {bits.shape} and dtype {bits.dtype}: "
            f"must be bits of shape (symbols, users), here {shape}"
        )
    return result._replace(bits=checks.bits(what, bits))


def _find(name: str) -> OwnDetector:
    """In a module on Python's path or in the working directory, or in a .py file."""
    module_name, _, function_name = name.rpartition(":")
    try:
        path = Path(module_name).absolute()
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        if path.suffix == ".py":
            module = _run_file(path, path.read_bytes())
        else:
            module = importlib.import_module(module_name)
    except Exception as error:
        raise _failure(name, error) from error
    function: OwnDetector | None = getattr(module, function_name, None)
    if not callable(function):
        raise ValueError(f"detector={name!r}: {module_name} has no function {function_name!r}")
    return function


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Once for each version of the file, so that a notebook or a Dask worker sees an edit."""
    module = ModuleType(f"_ud_cdma_own_{path.stem}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _failure(name: str, error: Exception) -> ValueError:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    return ValueError(
        f"detector={name!r} failed:\n{''.join(traceback.format_list(frames))}"
        f"{type(error).__name__}: {error}\n"
        "It is called as function(code, chips, gains=..., noise_var=...)"
    )

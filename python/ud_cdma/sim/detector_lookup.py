# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's detectors by name: ours, and users' own in modules, files or memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import wraps
from typing import Any, TypeGuard, TypeVar

import numpy as np

from .. import checks, coding
from ..codes import Codebook
from ..detectors import DETECTORS, Entry
from ..detectors.own import AnyDetector, Form, form_of
from .cases import Case
from .parts import Parts, name_of

DEFAULT = "default"  # for each case its own, so that matrices and codebooks share a sweep
LABELS = coding.DETECTORS | {name: entry.label for name, entry in DETECTORS.items()}
LABELS[DEFAULT] = "default detector"
"""Of our own detectors, and of those in the loop of a coded sweep."""

OwnDetector = Entry | Callable[..., Any]
_Item = TypeVar("_Item")


class Stored(str):
    """A name from a result, which may be the label of a function that is not there."""


def named(detectors: Any, parts: Parts) -> tuple[str, ...]:
    """The names in results. Users' own join the `parts`."""
    if isinstance(detectors, str):
        detectors = [name.strip() for name in detectors.split(",")]
    elif isinstance(detectors, Mapping) or not isinstance(detectors, Iterable):
        detectors = [detectors]
    found = uniquely_labelled(pair for detector in detectors for pair in _with_names(detector))
    if not found:
        raise ValueError("detectors=[]: must name at least one detector")
    for name, each in found.items():
        if name not in LABELS:
            parts.add("detector", each, label=name)
    return tuple(found)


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
        yield name_of(detector), detector
    elif isinstance(detector, Stored) or (isinstance(detector, str) and not is_label(detector)):
        yield detector, str(detector)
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


def label(name: str) -> str:
    return LABELS.get(name, name)


def runnable(name: str, parts: Parts, case: Case) -> AnyDetector:
    """The detector of this name. If it is a function that fails, the error says where and how."""
    if name == DEFAULT:
        return "mpa" if isinstance(case.code, Codebook) else "ep-plus" if case.fec else "fda-plus"
    if name in LABELS:
        return name
    function = parts.find(name)
    if not _is_own(function):
        raise parts.error(name, f"is a {type(function).__name__}: must be a function")
    if isinstance(function, Entry):
        return function
    form = form_of(function, Form.LOOP if case.fec else Form.DETECT)

    @wraps(function)
    def explained(*arguments: Any, **options: Any) -> Any:
        with parts.explaining_failure(name, f"\nIt is called as {form.value}"):
            result = function(*arguments, **options)
            llrs = np.asarray(result if form is Form.LOOP else 0)
        if llrs.dtype.kind == "f" and np.isnan(llrs).any():
            raise parts.error(name, "its LLRs hold NaN")
        return result

    explained.__name__ = name
    return explained

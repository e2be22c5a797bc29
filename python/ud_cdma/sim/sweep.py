# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep measures: every parameter on which its counts depend."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..channels import Channel
from ..channels.options import is_own_name
from ..codes import AnyCode, Code, check_code, from_dict
from ..model import checked
from . import detector_lookup
from .cases import OPTIONS, Case, check_vary
from .detector_lookup import OwnDetector
from .fec import named_fec, restore_matrices, stored_matrices
from .parts import Parts
from .ranges import check_ebn0, parse_ebn0
from .trials import trial_for

MAX_POINTS = 5000  # codes x varied values x Eb/N0
MAX_BITS = 10**15  # counts are kept in doubles, which are exact up to 9e15
DEFAULT_ERRORS = 200  # for a 95% interval of about 1.96 / sqrt(200), or 14%, either way
DEFAULT_MAX_BITS = 10**8  # which gives those errors down to a BER of a few in a million

Detectors = str | OwnDetector | Mapping[str, OwnDetector]


class Sweep:
    """The BER of some detectors at some values of Eb/N0, all detectors on the same noise.

    Args:
        code: a code, several, or a dict from labels to codes.
        detectors: names, "module:function" for one's own, functions or entries, or a dict from
            labels to those.
        ebn0_db: numbers, or text such as "8:0.5:14".
        channel: a `Channel` or its name; or your own, as a function, an array or "module:name".
        errors: a point ends after this many faulty trials: symbols, or blocks of fading.
        max_bits: or after this many bits, rounded up to whole trials.
        vary: from parameters' names to their values. Every combination is measured.
        options: `modulation`, and the others that docs/sweeps.md lists. `fec` and `estimator` may
            be your own.
    """

    def __init__(
        self,
        code: AnyCode | Sequence[AnyCode] | Mapping[str, AnyCode],
        detectors: Detectors | Sequence[Detectors],
        ebn0_db: ArrayLike,
        *,
        channel: str | Channel | Callable[..., Any] | ArrayLike = "awgn",
        errors: int = DEFAULT_ERRORS,
        max_bits: int = DEFAULT_MAX_BITS,
        max_tries: int | None = None,
        seed: int = 1,
        vary: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        self.codes = _labelled_codes(code)
        self.code = next(iter(self.codes.values()))
        self.parts = Parts()
        self.detectors = detector_lookup.named(detectors, self.parts)
        self.ebn0_db = parse_ebn0(ebn0_db) if isinstance(ebn0_db, str) else check_ebn0(ebn0_db)
        self.errors = checks.integer("errors", errors, 1, MAX_BITS)
        self.max_bits = checks.integer("max_bits", max_bits, 1, MAX_BITS)
        self.seed = checked("seed", seed)
        options = {
            checks.choice("option", name, OPTIONS): self._named(name, value)
            for name, value in options.items()
        }
        varied = {
            name: [self._named(name, value) for value in values]
            for name, values in check_vary(dict(vary or {}).items()).items()
        }
        self.channel = (
            channel if isinstance(channel, Channel) else Channel(self._named("channel", channel))
        )
        self._named("channel", self.channel.name)
        bases = _bases(self.codes, self.channel, options | {"max_tries": max_tries})
        self.options = {name: value for base in bases for name, value in base.options.items()}
        self.max_tries = bases[0].max_tries
        self.cases = _cases(bases, varied, len(self.ebn0_db))
        self.vary = {
            name: list(dict.fromkeys(case.varied[name] for case in self.cases))
            for name in self.cases[0].varied
        }
        self.trials = [trial_for(case) for case in self.cases]

    def _named(self, option: str, value: Any) -> Any:
        """A part of one's own joins `parts`, and its name stands for it."""
        if option == "fec":
            return named_fec(self.parts, value)
        if option not in ("channel", "estimator") or value is None:
            return value
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if is_own_name(value) or callable(value):
            return self.parts.add(option, value)
        if option == "estimator":
            raise ValueError(
                f"{checks.describe(option, value)}: must be a function, or module:name"
            )
        if isinstance(value, str):
            return value
        return self.parts.add(option, checks.numeric_array(option, value))

    def parameters(self) -> dict[str, Any]:
        """As stored in a result file."""
        return {
            "codes": [{"label": label, **code.to_dict()} for label, code in self.codes.items()],
            "detectors": list(self.detectors),
            "ebn0_db": list(self.ebn0_db),
            "channel": {"name": self.channel.name, **self.channel.options},
            "errors": self.errors,
            "max_bits": self.max_bits,
            "max_tries": self.max_tries,
            "seed": self.seed,
            **({"equalise": True} if _may_have_echoes(self.channel, self.vary) else {}),
            **self.options,
            **stored_matrices(case.fec for case in self.cases),
            "vary": list(self.vary.items()),
        }

    @classmethod
    def from_parameters(cls, parameters: dict[str, Any]) -> Sweep:
        """The inverse of `parameters`. Parts that were objects are not stored, and cannot run."""
        options = restore_matrices(parameters)
        code: AnyCode | dict[str, AnyCode]
        if "matrix" in options:  # format 1
            code = from_dict({"matrix": options.pop("matrix")})
        else:
            code = {each["label"]: from_dict(each) for each in options.pop("codes")}
        options["detectors"] = [detector_lookup.Stored(name) for name in options["detectors"]]
        channel = Channel(**options.pop("channel"))
        if _may_have_echoes(channel, dict(options.get("vary", ()))):
            options.setdefault("equalise", False)  # formats 1 and 2 had no equaliser
        return cls(code, channel=channel, **options)


def _may_have_echoes(channel: Channel, vary: Mapping[str, Any]) -> bool:
    return not channel.precoded or "precoded" in vary


def _labelled_codes(given: Any) -> dict[str, AnyCode]:
    if not isinstance(given, (Mapping, list, tuple)) or not given:
        given = [given]
    pairs: Iterable[tuple[Any, AnyCode]]
    if isinstance(given, Mapping):
        pairs = ((label, check_code(code)) for label, code in given.items())
    else:
        pairs = ((check_code(code).name, code) for code in given)
    return detector_lookup.uniquely_labelled(pairs)


def _bases(codes: dict[str, AnyCode], channel: Channel, options: dict[str, Any]) -> list[Case]:
    """A case for each code. A modulation is for the matrices, if any: a codebook is its own."""
    has_matrix = any(isinstance(code, Code) for code in codes.values())
    for_codebooks = options | {"modulation": "bpsk"} if has_matrix else options
    return [
        Case(label, code, channel, **(options if isinstance(code, Code) else for_codebooks))
        for label, code in codes.items()
    ]


def _cases(bases: list[Case], vary: dict[str, list[Any]], ebn0_values: int) -> list[Case]:
    if (points := math.prod([len(bases), ebn0_values, *map(len, vary.values())])) > MAX_POINTS:
        raise ValueError(
            f"the codes, the varied values and Eb/N0 make {points:,} points: "
            f"a sweep has at most {MAX_POINTS:,}"
        )
    combinations = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    has_pilots = bool(bases[0].pilots) or any(vary.get("pilots", ()))  # then all share a channel
    try:
        cases = (base.varying(each, has_pilots) for base in bases for each in combinations)
        return list(dict.fromkeys(cases))
    except TypeError as error:  # such as a word among numbers
        raise ValueError(f"vary: {error}") from None

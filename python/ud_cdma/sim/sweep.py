# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep measures: every parameter on which its counts depend."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..codes import Code, check_code, formats
from ..model import checked, checked_or_none
from .channel import Channel
from .contenders import OwnDetector, detector_name

MAX_POINTS = 1000
MAX_BITS = 10**15
DEFAULT_ERRORS = 200
DEFAULT_MAX_BITS = 10**8

_MULTIPATH_BLOCK_CHIPS = 2**24  # a block is simulated whole, every user's chips apart
_NUMBER = r"\s*[-+]?(?:[0-9]{1,9}\.?[0-9]{0,20}|\.[0-9]{1,20})(?:[eE][-+]?[0-9]{1,2})?\s*"


class Sweep:
    """The BER of some detectors at some values of Eb/N0, all detectors on the same noise.

    Args:
        detectors: names, "module:function" for one's own, or such functions themselves.
        ebn0_db: numbers, or text such as "8:0.5:14".
        errors: a point ends after this many faulty trials: symbols, or blocks of fading.
        max_bits: or after this many bits, rounded up to whole trials.
    """

    def __init__(
        self,
        code: Code,
        detectors: str | OwnDetector | Sequence[str | OwnDetector],
        ebn0_db: ArrayLike,
        *,
        channel: str | Channel = "awgn",
        errors: int = DEFAULT_ERRORS,
        max_bits: int = DEFAULT_MAX_BITS,
        max_tries: int | None = None,
        seed: int = 1,
    ) -> None:
        self.code = check_code(code)
        self.detectors = _check_detectors(detectors)
        self.ebn0_db = parse_ebn0(ebn0_db) if isinstance(ebn0_db, str) else _check_ebn0(ebn0_db)
        self.channel = channel if isinstance(channel, Channel) else Channel(channel)
        if self.channel.name == "multipath":
            most = _MULTIPATH_BLOCK_CHIPS // code.matrix.size
            checks.integer("block_symbols", self.channel.block_symbols, 1, most)
        self.errors = checks.integer("errors", errors, 1, MAX_BITS)
        self.max_bits = checks.integer("max_bits", max_bits, 1, MAX_BITS)
        self.max_tries = checked_or_none("max_tries", max_tries)
        self.seed = checks.integer("seed", seed, 0, checks.MAX_SEED)

    @property
    def trial_bits(self) -> int:
        return self.code.users * self.channel.block_symbols

    @property
    def max_trials(self) -> int:
        return -(-self.max_bits // self.trial_bits)

    def parameters(self) -> dict[str, Any]:
        """As stored in a result file."""
        return {
            "matrix": formats.to_rows(self.code.matrix),
            "detectors": list(self.detectors),
            "ebn0_db": list(self.ebn0_db),
            "channel": {"name": self.channel.name, **self.channel.options},
            "errors": self.errors,
            "max_bits": self.max_bits,
            "max_tries": self.max_tries,
            "seed": self.seed,
        }

    @classmethod
    def from_parameters(cls, parameters: dict[str, Any]) -> Sweep:
        options = dict(parameters)
        matrix = formats.from_rows(options.pop("matrix"))
        channel = Channel(**options.pop("channel"))
        return cls(Code(matrix), channel=channel, **options)


def parse_ebn0(text: str) -> tuple[float, ...]:
    """Reads "10", "8,10,12", "8:14" or "8:0.5:14" (start:step:stop), and lists of ranges."""
    given = checks.describe("ebn0", text)
    values: list[Decimal] = []  # in decimal, so that 0:0.1:0.3 ends on 0.3
    for item in text.replace("\u2212", "-").split(","):
        if not re.fullmatch(rf"{_NUMBER}(?::{_NUMBER}){{0,2}}", item):
            raise ValueError(f"{given}: must be like 10, 8,10,12, 8:14 or 8:0.5:14, in dB")
        parts = [Decimal(part.strip()) for part in item.split(":")]
        start, stop = parts[0], parts[-1]
        step = parts[1] if len(parts) == 3 else Decimal(1)
        if step == 0 or (stop - start) / step < 0:
            raise ValueError(f"{given}: has no points; a range is start:step:stop, as in 8:0.5:14")
        count = int((stop - start) / step) + 1
        if len(values) + count > MAX_POINTS:
            raise ValueError(f"{given}: must have at most {MAX_POINTS} points")
        values += [start + index * step for index in range(count)]
    return _check_ebn0([float(value) for value in values])


def _check_ebn0(ebn0_db: ArrayLike) -> tuple[float, ...]:
    array = np.atleast_1d(checks.numeric_array("ebn0_db", ebn0_db))
    if array.ndim > 1 or not 0 < len(array) <= MAX_POINTS:
        raise ValueError(f"{checks.describe('ebn0_db', array)}: must list 1 to {MAX_POINTS} values")
    values = (checked("ebn0_db", value) for value in array)
    return tuple(sorted({value + 0.0 for value in values}))  # adding 0.0 turns -0.0 into 0.0


def _check_detectors(detectors: Any) -> tuple[str, ...]:
    if isinstance(detectors, str):
        detectors = [name.strip() for name in detectors.split(",")]
    elif callable(detectors):
        detectors = [detectors]
    names = tuple(dict.fromkeys(map(detector_name, detectors)))
    if not names:
        raise ValueError("detectors=[]: must name at least one detector")
    return names

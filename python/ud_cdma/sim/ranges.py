# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists and ranges of values, as users type them."""

from __future__ import annotations

import re
import warnings
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..model import checked

MAX_VALUES = 1000  # in one list: more is surely a mistyped step

_NUMBER = r"\s*[-+]?(?:[0-9]{1,9}\.?[0-9]{0,20}|\.[0-9]{1,20})(?:[eE][-+]?[0-9]{1,2})?\s*"
_WORDS = {"true": True, "on": True, "false": False, "off": False, "none": None}


def parse_ebn0(text: str) -> tuple[float, ...]:
    """Reads "10", "8,10,12", "8:14" or "8:0.5:14" (start:step:stop), and lists of ranges."""
    values = parse_values("ebn0", text)
    if not all(isinstance(value, float) for value in values):
        raise ValueError(
            f"{checks.describe('ebn0', text)}: must be like 10, 8,10,12, 8:14 or 8:0.5:14, in dB"
        )
    return check_ebn0(values)


def check_ebn0(ebn0_db: ArrayLike) -> tuple[float, ...]:
    """In rising order, each once."""
    array = np.atleast_1d(checks.numeric_array("ebn0_db", ebn0_db))
    if array.ndim > 1 or not 0 < len(array) <= MAX_VALUES:
        raise ValueError(f"{checks.describe('ebn0_db', array)}: must list 1 to {MAX_VALUES} values")
    return tuple(sorted({checked("ebn0_db", value) + 0.0 for value in array}))  # -0.0 becomes 0.0


def parse_values(name: str, text: str) -> list[Any]:
    """Numbers, ranges and words, with commas between. true, false and none are Python's."""
    given = checks.describe(name, text)
    values: list[Any] = []
    for item in text.replace("\u2212", "-").split(","):
        if re.fullmatch(rf"{_NUMBER}(?::{_NUMBER}){{0,2}}", item):
            values += _range(given, [Decimal(part.strip()) for part in item.split(":")])
        else:
            word = item.strip()
            word = word if re.search("[:./]", word) else word.lower()  # a file, or module:name
            values.append(_WORDS.get(word, word))
        if len(values) > MAX_VALUES:
            raise ValueError(f"{given}: must have at most {MAX_VALUES} points")
    return values


def _range(given: str, parts: list[Decimal]) -> list[float]:
    """In decimal, so that 0:0.1:0.3 ends on 0.3. Cut short just past the limit."""
    start, stop = parts[0], parts[-1]
    step = parts[1] if len(parts) == 3 else Decimal(1)
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"{given}: has no points; a range is start:step:stop, as in 8:0.5:14")
    count = min(int((stop - start) / step), MAX_VALUES) + 1
    values = [start + index * step for index in range(count)]
    if len(parts) == 3 and 0 < stop < step and (count == 1 or values[-1] != stop):
        warnings.warn(
            f"{given}: {start}:{step}:{stop} gives {count} point(s), as a range is "
            f"start:step:stop. For steps of {stop} up to {step}, write {start}:{stop}:{step}",
            stacklevel=4,
        )
    return [float(value) for value in values]

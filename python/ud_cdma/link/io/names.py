# SPDX-License-Identifier: GPL-3.0-or-later
"""The frequency and the rate that recorders put in a file's name."""

from __future__ import annotations

import re
from typing import NamedTuple

GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")  # date, time, frequency, rate

# Universal Radio Hacker writes 433_92MHz-2MSps-2MHz: an underscore for the point, and a bandwidth.
_URH = re.compile(r"(?:^|-)(\d+(?:_\d+)?)([kmg]?)hz-(\d+(?:_\d+)?)([kmg]?)sps")
_QUANTITY = re.compile(r"(?<![a-z\d])(?<!\d[.,])(\d+(?:[.,]\d+)?) ?([kmg]?)(hz|sps|)(?![a-z\d])")
_OPEN_FRACTION = re.compile(r"(?<![a-z\d.,])\d{1,4}_$")  # 2_4Msps may be 2.4M, or take 2 at 4M
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_LOWEST_BARE_FREQ = 24e6  # an RTL-SDR tunes no lower, and few recordings have a higher rate


class Told(NamedTuple):
    freq: float | None = None
    rate: float | None = None


def told_by(name: str) -> Told:
    """As gqrx, rtl_433, URH, SDR#, SDR++ and HDSDR write them. What is ambiguous is left out.

    A number with no unit, as in rtl_433's g001_433.92M_2048k, is a rate only beside a frequency.
    """
    name = name.lower()
    if found := GQRX.search(name):
        return Told(float(found[1]) or None, float(found[2]) or None)
    if found := _URH.search(name):
        return Told(_value(found[1], found[2]) or None, _value(found[3], found[4]) or None)
    values: dict[str, set[float]] = {"hz": set(), "sps": set(), "": set()}
    for found in _QUANTITY.finditer(name):
        digits, prefix, unit = found.groups()
        is_open = digits.isdigit() and _OPEN_FRACTION.search(name, 0, found.start())
        if (prefix or unit) and not is_open:
            value = _value(digits, prefix)
            values[unit or "hz" * (value >= _LOWEST_BARE_FREQ)].add(value)
    freq = _only(values["hz"])
    return Told(freq, _only(values["sps"] or (values[""] if freq else set())))


def _value(digits: str, prefix: str) -> float:
    return float(f"{re.sub('[_,]', '.', digits)}e{_EXPONENTS[prefix]}")


def _only(values: set[float]) -> float | None:
    return (values.pop() or None) if len(values) == 1 else None

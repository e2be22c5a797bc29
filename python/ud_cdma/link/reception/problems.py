# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with the radios of a burst, for their operator: a message for each cause."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence

from ..acquisition.chirps import CARRIER_RANGE
from ..report import RadioReport
from .held import HeldBurst

TRUNCATED = {"truncated": "the samples end inside a burst: the recording is truncated"}

_RIVAL_OVERLAP = 0.45  # of two endless streams, each burst overlaps another by half or more
# A field, its name, and how far radios in step may lie apart, with room for the estimates' error.
_LIMITS = (
    ("delay", "timing", 0.5 + 0.03, "{:+.2f} chips", "0.25 chip"),
    ("gain_db", "gain", 6 + 0.3, "{:+.1f} dB", "3 dB"),
    ("carrier_offset", "carrier", 0.002 + 0.0001, "{:+.2%} of the chip rate", "0.1%"),
)

_Problems = Iterator[tuple[int, str, str]]  # the radio, the cause and the message


def problems_of(
    burst: HeldBurst, radios: Sequence[RadioReport], others: Sequence[HeldBurst]
) -> dict[str, str]:
    found = [problem for radio in radios for problem in _of_radio(burst, radio, others)]
    if burst.format.joint and burst.format.radios > 1:
        found += [*_out_of_limits(radios), *_absent(burst, others)]
    return {f"radio {radio} {cause}": f"radio {radio}: {text}" for radio, cause, text in found}


def overlap(burst: HeldBurst, other: HeldBurst) -> float:
    """The share of `burst` that lies under the other."""
    shared = min(burst.end, other.end) - max(burst.first, other.first)
    return max(0, shared) / (burst.end - burst.first)


def outnumbers(other: HeldBurst, burst: HeldBurst) -> bool:
    """Of two frames that are out of step with each other. A radio cannot be so with itself."""
    if not other.format.joint or set(other.radios) & set(burst.radios):
        return False
    return (-len(other.radios), other.radios) < (-len(burst.radios), burst.radios)


def _of_radio(burst: HeldBurst, own: RadioReport, others: Sequence[HeldBurst]) -> _Problems:
    radio, offset = own.radio, own.carrier_offset
    if abs(offset) > CARRIER_RANGE:
        text = (
            f"its carrier is off by {offset:+.0%} of the chip rate, beyond the search range of "
            f"{CARRIER_RANGE:.0%}, where only strong radios are found; correct its frequency or "
            "its ppm"
        )
        yield radio, "carrier", text
    if not burst.heard_to_end(radio):
        if not burst.decoded:
            yield (
                radio,
                "lost",
                "lost part-way through a burst; it stopped, or samples were dropped",
            )
    elif any(  # one that restarts overlaps only a burst cut short
        radio in other.radios and other.heard_to_end(radio)
        for other in others
        if overlap(burst, other) > _RIVAL_OVERLAP and other.format.joint == burst.format.joint
    ):
        yield radio, "twice", "two radios send with this number; give each its own"


def _out_of_limits(radios: Sequence[RadioReport]) -> _Problems:
    """Names the radios to trim: the farthest from the rest, until those lie within the limits."""
    for attribute, name, width, amount, limit in _LIMITS:
        values = {radio.radio: getattr(radio, attribute) for radio in radios}
        while max(values.values()) - min(values.values()) > width:
            middle = statistics.median(values.values())
            odd = max(values, key=lambda radio: (round(abs(values[radio] - middle), 9), radio))
            off = amount.format(values.pop(odd) - statistics.median(values.values()))
            advice = f"keep all within {limit} of their middle"
            yield odd, name, f"its {name} is off by {off} from the others; {advice}"


def _absent(burst: HeldBurst, others: Sequence[HeldBurst]) -> _Problems:
    """What is known of the radios that had no part in a burst."""
    if any(outnumbers(other, burst) for other in others if overlap(burst, other) > _RIVAL_OVERLAP):
        return  # that one names these radios
    own = burst.radios[0]
    for radio in sorted(set(range(burst.format.radios)) - set(burst.radios)):
        apart = [o for o in others if radio in o.radios and overlap(burst, o) > _RIVAL_OVERLAP]
        if not apart:
            yield radio, "silent", "not heard; it is silent, too weak or far out of time"
            continue
        lag = math.remainder(apart[0].time_of(0) - burst.time_of(0), burst.format.chips)
        if abs(lag) > 1:
            text = f"its timing is off by {lag:+.1f} chips from radio {own}"
            yield radio, "timing", f"{text}; the radios must start together, or have feedback"
        else:
            offset = apart[0].acquired.frequency - burst.acquired.frequency
            text = f"its carrier is off by {offset:+.2%} of the chip rate from radio {own}"
            yield radio, "carrier", f"{text}; the radios need one clock, or feedback"

# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the cause of a burst's lost packets, from the receiver's measurements.

The limits lie between what the passing and the failing cases of tests/link/qa_causes.py measure.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .report import Burst, RadioReport

# About what one user alone needs for packets of 256 bytes; without FEC, a small overloaded code.
_NEEDED_DB = {"none": 12, "conv": 4.5, "conv-1/3": 4, "conv-2/3": 5, "conv-3/4": 5.5}
_NEEDED_DB |= {"ldpc": 2.5, "ldpc-2/3": 3.5, "ldpc-3/4": 4, "ldpc-5/6": 5}
# Each kind that the front end takes out, and the power from which what is left does harm.
_INTERFERERS = {
    "chirp": ("chirps", -5),
    "carrier": ("a carrier", 0),
    "pulses": ("pulses", 0),
    "neighbour": ("a neighbour outside the band", 30),
}
_COLOURED_DB = 1.5
_WIDE_LINE, _MEASURABLE_LINE = 2e-4, 1e-5  # of the chip rate
_STRAY_SHARE = 0.25
_DISPERSIVE_CHIPS = 0.3
_NEAR_DB = 10
_HIDING_DB = 30  # a radio's Eb/N0, near which what is left of it outweighs the noise
_HIGH_LOAD = 1.2  # bits a chip, from which radios may fail to cancel each other at any SNR


def causes(burst: Burst) -> dict[str, str]:
    """A problem for each radio that lost packets, unless its burst broke off or has a fault."""
    losers = {user % burst.radio_count for user in burst.bad_users} if burst.whole else set()
    is_explained = any(not cause.endswith("silent") for cause in burst.problems)
    found = {}
    for radio in (radio for radio in burst.radios if radio.radio in losers):
        cause, text = next(_causes(burst, radio))
        if not (is_explained and cause in ("weak", "load")):
            found[f"radio {radio.radio} {cause}"] = f"radio {radio.radio}: packets lost to {text}"
    return found


def why_unheard(
    heard: Mapping[int, RadioReport], radio_count: int, removed: Mapping[str, float]
) -> list[str]:
    """What may have hidden the radios that were never found, given the front end's `removed`."""
    if heard and len(heard) >= radio_count:
        return []
    found = [f"bursts may be hidden by {text}"] if (text := _interference(removed)) else []
    return found + [
        "some radios were not heard: if they are on, a near radio may hide them, so lower the gain "
        f"of radio {radio.radio}, whose Eb/N0 is {radio.thermal_ebn0_db:.0f} dB"
        for radio in heard.values()
        if radio.thermal_ebn0_db > _HIDING_DB
    ]


def _interference(removed: Mapping[str, float]) -> str | None:
    """Names what the front end took out, if that was strong enough to leave some harm."""
    names = [name for kind, (name, db) in _INTERFERERS.items() if removed.get(kind, -99) > db]
    return f"interference, {' and '.join(names)}: try another frequency" if names else None


def _causes(burst: Burst, radio: RadioReport) -> Iterator[tuple[str, str]]:
    """The likeliest first. A weak signal comes after what would spoil its measurement."""
    needed = _NEEDED_DB[burst.fec] - 3 * (burst.version == 1 and burst.fec != "none")  # a coded bit
    is_weak = radio.thermal_ebn0_db < needed
    is_dispersive = radio.delay_spread > _DISPERSIVE_CHIPS
    equaliser_db = radio.thermal_ebn0_db - radio.ebn0_db
    if text := _interference(burst.interference):
        yield "interference", text
    if radio.phase_noise > (_WIDE_LINE if is_weak else _MEASURABLE_LINE):
        line = f"a line {radio.phase_noise:.3%} of the chip rate wide"
        yield "phase noise", f"phase noise or fast fading, {line}: raise the chip rate"
    if radio.stray_echoes > _STRAY_SHARE:
        yield (
            "multipath",
            "multipath beyond the equaliser's reach: lower the chip rate",
        )
    if radio.near_db is not None and radio.near_db > _NEAR_DB:
        yield "near", f"a near radio, {radio.near_db:.0f} dB stronger: lower that one's gain"
    if radio.noise_colour_db > _COLOURED_DB and not is_dispersive:
        yield "interference", "interference in a part of the band: try another frequency"
    if is_dispersive and equaliser_db > (3 if is_weak else 1):
        spread = f"a delay spread of {radio.delay_spread:.1f} chips"
        yield "multipath", f"multipath, {spread}: move or add an antenna, or take a stronger codec"
    remedy = "add FEC" if burst.fec == "none" else "take a stronger codec"
    if is_weak and not (radio.near_db is not None and burst.load > _HIGH_LOAD):
        yield "weak", f"a weak signal, Eb/N0 {radio.ebn0_db:.1f} dB: raise the gain, or {remedy}"
    load = f"{burst.load:.1f} bits a chip at Eb/N0 {radio.ebn0_db:.1f} dB"
    yield "load", f"too high a load, {load}: {remedy}, have fewer users, or raise the gain"

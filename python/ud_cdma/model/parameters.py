# SPDX-License-Identifier: GPL-3.0-or-later
"""Each parameter's name, range and help.

`tools/generate.py` copies the ranges to C++, and all three to Companion's block files.
"""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple

from .. import checks


class Parameter(NamedTuple):
    label: str  # in Companion and on plots
    low: float  # of each entry, for a list
    high: float
    help: str
    whole: bool = False


def _whole(label: str, low: int, high: int, help: str) -> Parameter:
    return Parameter(label, low, high, help, whole=True)


def _decibels(label: str, help: str) -> Parameter:
    return Parameter(f"{label} (dB)", -100, 100, help)


PARAMETERS = {
    "ebn0_db": Parameter(
        "Eb/N0 (dB)", -60, 300, "one user's mean energy per bit over the noise density."
    ),
    "noise_var": Parameter(
        "Noise Variance",
        0,
        inf,
        "per real dimension, as ud_cdma.noise_variance(code, ebn0_db) gives it.",
    ),
    "seed": _whole("Seed", 0, checks.MAX_SEED, "a whole number gives the same draws on every run."),
    "max_tries": _whole("Max Tries", 1, 2**20, "the cap on the detector's search, per symbol."),
    "threads": _whole(
        "Threads", 1, 64, "how many cores it may use. Only unresolved symbols can depend on it."
    ),
    "antennas": _whole(
        "Antennas", 1, 16, "at the receiver. A symbol has L chips from each in turn."
    ),
    "rate": Parameter(
        "Code Rate", 0.001, 1, "of the users' error-correcting code, for Eb/N0 per information bit."
    ),
    # Channels
    "block_symbols": _whole(
        "Symbols per Fade", 1, 2**30, "the gains hold still for this many symbols."
    ),
    "doppler": Parameter(
        "Doppler / Symbol Rate",
        0,
        0.5,
        "the greatest Doppler shift. With 0, each fade is independent of the last.",
    ),
    "power_control_db": _decibels(
        "Power Control",
        "each user aims at a gain of 1, boosting by at most this. Eb/N0 does not count the boost.",
    ),
    "rician_k": Parameter(
        "Rician K", 0, 1e9, "a steady path's power over that of the scattered ones; 0 is Rayleigh."
    ),
    "powers_db": _decibels("User Powers", "each user's mean power, for near and far users."),
    "near_far_db": _decibels(
        "Near-Far Ratio", "the users' powers rise evenly in dB, from 0 for the first to this."
    ),
    "estimate_error": Parameter(
        "Estimate Error", 0, 1e9, "the mean square error of the gains that the receiver is told."
    ),
    "paths": _whole("Paths", 1, 256, "the number of taps, one chip apart."),
    "tap_powers_db": _decibels("Tap Powers", "the relative power of each path."),
    "delay_spread": Parameter(
        "Delay Spread (chips)", 0, 25, "the RMS delay spread of the profile, in chips."
    ),
    "max_delay": Parameter(
        "Max Delay (chips)", 0, 128, "each user is late by a random time of up to this many chips."
    ),
    "carrier_offset": Parameter(
        "Carrier Offset / Symbol Rate",
        0,
        0.5,
        "each user's carrier is off by a random frequency of up to this, either way.",
    ),
    "subcarriers": _whole(
        "Subcarriers", 1, 4096, "the chips are sent in turn on this many OFDM subcarriers."
    ),
    "pilots": _whole(
        "Pilot Chips", 1, 2**16, "in each frame. The receiver estimates the channel from them."
    ),
    "peak_limit_db": _decibels(
        "Peak Limit", "lower the gain until no chip is more than this above amplitude 1."
    ),
    # Silent users
    "activity": Parameter(
        "Share of Users Active", 0, 1, "the chance that a user sends in a frame."
    ),
    "frame_symbols": _whole(
        "Symbols per Frame", 1, 2**14, "a user sends in all of a frame's symbols, or in none."
    ),
    # Coding
    "frame_bits": _whole("Frame Bits", 1, 2**18, "the information bits in one user's word."),
    "rounds": _whole("Rounds", 1, 1000, "the most passes of detector and decoders over a frame."),
    "stagger": _whole(
        "Stagger",
        1,
        4096,
        "the number of groups of users whose words start at different times. Both ends must agree.",
    ),
    # Counting
    "detectors": _whole("Detectors", 1, 32, "the number of decided inputs."),
    "max_errors": _whole("Max Errors", 0, 2**63, "stop once every detector has this many errors."),
    "max_bits": _whole("Max Bits", 0, 2**63, "stop after this many bits, errors or not."),
    "symbols_per_trial": _whole(
        "Symbols per Trial",
        1,
        2**20,
        "the least that counts as one trial. Leave it at 1: the intervals allow for slow fading.",
    ),
}


SWITCHES = {  # the label and help of the channels' options that are on or off
    "common_gain": ("Users Fade", "all users fade together, with one gain."),
    "gain_per_chip": ("Gain per Chip", "each chip has its own K gains, as on subcarriers."),
    "spread_phases": (
        "Spread Phases",
        "aim each user at a phase of its own, which ends the error floor of long codes. By "
        "default this is done with over 20 users more than chips, without power control.",
    ),
}


def checked(name: str, value: Any) -> Any:
    """`value` as an int or a float, if it is in the parameter's range."""
    _, low, high, _, whole = PARAMETERS[name]
    if whole:
        return checks.integer(name, value, int(low), int(high))
    return checks.number(name, value, low, high)


def checked_or_none(name: str, value: Any) -> Any:
    return None if value is None else checked(name, value)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts USRPs in step, for the synchronous link. They share 10 MHz and a pulse each second."""

from __future__ import annotations

import math
import time
from fractions import Fraction
from typing import Any

_LEAD = 3  # seconds for the flowgraph to start
_PATIENCE = 3  # seconds for a pulse, or for the reference to lock
_PULSE_MARGIN = 0.15  # seconds by which two computers may see one pulse apart


def start_in_step(usrp: Any, burst_samples: int, not_before: float = 0) -> float:
    """Sets a USRP Sink's time, and makes it start a whole number of bursts after 1970.

    Radios that are started at any times then send their bursts together. Call it before the
    flowgraph starts. Gives the start, which like `not_before` is a Unix time.
    """
    from gnuradio.uhd import time_spec

    if 0 < not_before < time.time():
        raise ValueError(f"the start, {not_before}, lies in the past: it is now {time.time():.0f}")
    _lock(usrp)
    second = _second_of(_await_pulse(usrp))
    usrp.set_time_next_pps(time_spec(second + 1, 0.0))
    # A late call sets the time at the pulse after.
    if abs(_await_pulse(usrp) - usrp.get_time_last_pps(0).get_real_secs()) > 0.5:
        raise OSError(
            "the USRP's time is a second or more off: the computer was too busy, so retry"
        )
    period = burst_samples / Fraction(usrp.get_samp_rate())
    start = math.ceil(Fraction(max(not_before, time.time() + _LEAD)) / period) * period
    usrp.set_start_time(time_spec(int(start), float(start % 1)))  # one float would be too coarse
    return float(start)


def _lock(usrp: Any) -> None:
    """A B200mini or B205mini has one input, and steers its clock by the pulse on it."""
    is_mini = "mini" in str(usrp.get_usrp_info(0).get("mboard_id")).lower()
    usrp.set_clock_source("internal" if is_mini else "external", 0)
    usrp.set_time_source("external", 0)
    if is_mini or "ref_locked" not in usrp.get_mboard_sensor_names(0):
        return
    deadline = time.time() + _PATIENCE
    while not usrp.get_mboard_sensor("ref_locked", 0).to_bool():
        if time.time() > deadline:
            raise OSError("the USRP does not lock to a reference: connect 10 MHz to its REF input")
        time.sleep(0.05)


def _await_pulse(usrp: Any) -> float:
    """The computer's time at the next one."""
    last, deadline = usrp.get_time_last_pps(0).get_real_secs(), time.time() + _PATIENCE
    while usrp.get_time_last_pps(0).get_real_secs() == last:
        if time.time() > deadline:
            raise OSError(f"the USRP saw no pulse in {_PATIENCE} s: connect one to its PPS input")
        time.sleep(0.01)
    return time.time()


def _second_of(pulse: float) -> int:
    """The nearest. Rounding down would part two computers whose clocks differ by a millisecond."""
    if abs(pulse % 1 - 0.5) < _PULSE_MARGIN:
        raise OSError(
            f"the pulse comes {pulse % 1:.2f} s after this computer's second, so another computer "
            "may count it to another second: set the clocks by NTP, and take the pulse from GPS"
        )
    return round(pulse)

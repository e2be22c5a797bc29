# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a SoapySDR device, in the order and to the values that its driver needs.

This uses SoapySDR's own bindings. gr-soapy's blocks hang when a stream cannot start, retry for ever
on a radio that is unplugged, and keep overflows to themselves.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ... import checks
from ..signals import MAX_ANTENNAS, ROLL_OFF
from .sampling import BAND_EDGE, CHIP_RATE, Sampling, hertz

RATE = 2.4e6  # the most that an RTL-SDR gives without loss

_LOWEST_FREQ = 10e3  # no radio's range in MHz reaches this number
_MANUAL_GAIN = 20.0  # dB, once an AGC is off: an RTL-SDR would be left at 0
# A LimeSDR Mini then picks its port by the frequency. Other Limes start on the input for one band,
# and LNAW is their wide one.
_BEST_ANTENNAS = "Auto", "LNAW"
_B200_TOP_RATE = 61.44e6

_Ranges = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Tuning:
    """What is asked of a radio, in Hz and dB. None picks a value that works on it."""

    freq: float
    chip_rate: float = CHIP_RATE
    rate: float | None = None
    gain: float | None = None
    antenna: str | None = None
    bandwidth: float | None = None
    ppm: float = 0  # how much too fast the radio's oscillator runs
    antennas: int = 1  # the radio's first so many channels, all tuned alike


def check_freq(freq: float) -> float:
    if 0 < checks.number("freq", freq, 0, 1e12) < _LOWEST_FREQ:
        raise ValueError(f"freq={freq:g} is in Hz: did you mean {freq:g}M, or {freq:g}e6?")
    return float(freq)


def usual_rate(chip_rate: float) -> float:
    return RATE if 2 * chip_rate <= RATE else 4 * chip_rate


class Device:
    """One direction of a radio. `sampling` has the rate that it really took."""

    def __init__(self, args: str, tuning: Tuning, *, sends: bool) -> None:
        self.name, self.soapy, self._ppm = f"soapy:{args}", _import_soapy(), tuning.ppm
        check_freq(tuning.freq)
        self.channels = list(range(checks.integer("antennas", tuning.antennas, 1, MAX_ANTENNAS)))
        # Refuses bad numbers before a radio is opened.
        Sampling(tuning.rate or usual_rate(tuning.chip_rate), tuning.chip_rate, tuning.ppm)
        try:
            self.driver = self.soapy.Device(args)
        except RuntimeError as error:
            raise OSError(
                f"cannot open the device {self.name} ({error}). Check that it is plugged in and "
                "its SoapySDR driver is installed: `SoapySDRUtil --find` lists the devices"
            ) from None
        self.direction = self.soapy.SOAPY_SDR_TX if sends else self.soapy.SOAPY_SDR_RX
        self._channel = self.direction, 0
        if not (channels := self.driver.getNumChannels(self.direction)):
            raise ValueError(f"{self.name} cannot {'transmit' if sends else 'receive'}")
        self.key = str(self.driver.getDriverKey())
        # An SDRplay's gains are reductions: the higher, the weaker.
        self._reduces = "IFGR" in self.driver.listGains(*self._channel)
        if len(self.channels) > (together := 1 if self._reduces else channels):  # as an RSPduo
            raise ValueError(
                f"antennas={tuning.antennas}: {self.name} gives {together} channel(s) in a stream"
            )
        self._gain_is_default = False
        with checks.errors_of(self.name, RuntimeError):
            self.sampling = Sampling(self._set_rate(tuning), tuning.chip_rate, tuning.ppm)
            self._set_antenna(tuning.antenna)
        self.set_freq(tuning.freq)
        with checks.errors_of(self.name, RuntimeError):
            self._set_bandwidth(tuning.bandwidth)
        self._set_manual_gain(tuning.gain)

    def set_freq(self, freq: float) -> None:
        """Drivers' own corrections are not used: an RTL-SDR's takes whole ppm, and most lack it."""
        with checks.errors_of(self.name, RuntimeError):
            _check_range("freq", check_freq(freq), self._ranges("Frequency"))
            self._set("Frequency", freq / (1 + self._ppm * 1e-6))

    def set_gain(self, gain: float | None) -> None:
        """None leaves a receiver's as it is. A transmitter then gets its lowest, since a Pluto
        starts at 10 dB under its full power."""
        if gain is None and self.direction == self.soapy.SOAPY_SDR_RX:
            return
        with checks.errors_of(self.name, RuntimeError):
            limits = self._gain_range()
            chosen = limits[0] if gain is None else checks.number("gain", gain)
            _check_range("gain", chosen, [limits], "dB")
            self._set("Gain", self._mirrored(chosen))
        self._gain_is_default = gain is None

    def describe(self) -> str:
        """The settings, as read back from the driver."""
        freq, gain, antenna, bandwidth = (
            getattr(self.driver, f"get{name}")(*self._channel)
            for name in ("Frequency", "Gain", "Antenna", "Bandwidth")
        )
        lowest = f" (its lowest, as none was given; it goes up to {self._gain_range()[1]:g})"
        settings = [
            hertz(freq),
            f"{hertz(self.sampling.rate, 'S/s')} for {hertz(self.sampling.chip_rate, 'chip/s')}",
            f"gain {self._mirrored(gain):g} dB" + lowest * self._gain_is_default,
            antenna and f"antenna {antenna}",
            f"{len(self.channels)} channels" * (len(self.channels) > 1),
            bandwidth and f"bandwidth {hertz(bandwidth)}",
        ]
        return f"{self.name}: {', '.join(filter(None, settings))}"

    def _set(self, setting: str, value: object) -> None:
        for channel in self.channels:
            getattr(self.driver, f"set{setting}")(self.direction, channel, value)

    def _set_rate(self, tuning: Tuning) -> float:
        ranges = self._ranges("SampleRate")
        if self.key == "b200" and ranges:  # it lists its clock's divisors, but moves that clock
            ranges = [(ranges[0][0], _B200_TOP_RATE)]
        rate = tuning.rate or _at_least(usual_rate(tuning.chip_rate), ranges)
        _check_range("rate", rate, ranges, "S/s")
        self._set("SampleRate", float(rate))
        return float(self.driver.getSampleRate(*self._channel) or rate)

    def _set_antenna(self, asked: str | None) -> None:
        names = self.driver.listAntennas(*self._channel)
        by_capitals = {name.upper(): name for name in names}
        if asked and asked.upper() not in by_capitals:
            raise ValueError(f"antenna={asked!r}: the device has {', '.join(names) or 'no choice'}")
        choices = asked, *_BEST_ANTENNAS, self.driver.getAntenna(*self._channel), *names
        usable = (name for name in choices if name and (asked or name != "NONE"))
        if name := next(filter(None, (by_capitals.get(name.upper()) for name in usable)), None):
            self._set("Antenna", name)

    def _set_bandwidth(self, asked: float | None) -> None:
        """Never 0: an AD936x takes that for its narrowest filter."""
        ranges = self._ranges("Bandwidth")
        if asked is not None:
            checks.number("bandwidth", asked, self.sampling.chip_rate)
            if not ranges:
                raise ValueError(f"bandwidth={asked:g}: the device has no filter to set")
            if _at_least(asked, ranges) < asked:
                _check_range("bandwidth", asked, ranges)
        if ranges:
            width = _at_least(asked, ranges) if asked else _usual_filter(self.sampling, ranges)
            self._set("Bandwidth", width)

    def _set_manual_gain(self, gain: float | None) -> None:
        """An AGC would step in the middle of bursts. It goes off first: that wipes an RTL-SDR's
        gain, and until then a bladeRF ignores one."""
        receives = self.direction == self.soapy.SOAPY_SDR_RX
        if receives and self.driver.hasGainMode(*self._channel):
            with checks.errors_of(self.name, RuntimeError):
                self._set("GainMode", False)
                self._set("Gain", self._mirrored(_MANUAL_GAIN))
        self.set_gain(gain)

    def _gain_range(self) -> tuple[float, float]:
        limits = self.driver.getGainRange(*self._channel)
        return limits.minimum(), limits.maximum()

    def _mirrored(self, gain: float) -> float:
        """From a gain to the driver's number, and back."""
        return float(sum(self._gain_range()) - gain if self._reduces else gain)

    def _ranges(self, setting: str) -> _Ranges:
        ranges = getattr(self.driver, f"get{setting}Range")(*self._channel)
        return sorted((each.minimum(), each.maximum()) for each in ranges if each.maximum())


def _at_least(wanted: float, ranges: _Ranges) -> float:
    """The least value in the ranges that reaches `wanted`, or else their highest."""
    highest = max((high for _, high in ranges), default=wanted)
    return float(min((max(low, wanted) for low, high in ranges if high >= wanted), default=highest))


def _usual_filter(sampling: Sampling, ranges: _Ranges) -> float:
    """The narrowest that is as wide as the rate; or, if that would let aliases into the link's
    band, the widest below it that the signal fits in."""
    wide = _at_least(sampling.rate, ranges)
    narrow = max((high for _, high in ranges if high < sampling.rate), default=0)
    aliases = wide / 2 > sampling.rate - BAND_EDGE * sampling.chip_rate
    return float(narrow) if aliases and narrow >= (1 + ROLL_OFF) * sampling.chip_rate else wide


def _check_range(name: str, value: float, ranges: _Ranges, unit: str = "Hz") -> None:
    """Many drivers take any value in silence, and use another."""
    inside = (low <= value <= high or math.isclose(value, low) for low, high in ranges)
    if any(map(any, ranges)) and not any(inside):
        allowed = (" to ".join(hertz(end, unit) for end in sorted(set(each))) for each in ranges)
        raise ValueError(f"{name}={value:g}: the device takes {', '.join(allowed)}")


def _import_soapy() -> Any:
    try:
        import SoapySDR
    except ImportError:
        raise OSError(
            f"radios need SoapySDR's Python module, which {sys.executable} lacks. "
            "`ud-cdma doctor` says how to get it. Recordings and pipes work without it"
        ) from None
    return SoapySDR

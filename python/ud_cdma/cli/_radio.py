# SPDX-License-Identifier: GPL-3.0-or-later
"""What `tx` and `rx` share."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from .. import checks
from ..link.io.devices import RATE, Device, Tuning, check_freq, usual_rate
from ..link.io.inbox import Ports
from ..link.io.names import Told, told_by
from ..link.io.recordings import format_of
from ..link.io.sampling import Sampling, hertz
from ..link.signals import SPS, check_sps
from ._options import Decorator, together

_PREFIXES = {"m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


def place(text: str) -> Path | str:
    """A recording as a Path, or a SoapySDR device as its arguments."""
    if not text.startswith("soapy:"):
        return Path(text)
    if "=" not in text:
        raise click.BadParameter(
            f"{text!r}: a device needs its arguments, such as soapy:driver=rtlsdr"
        )
    return text.removeprefix("soapy:")


def ports(text: str) -> Ports:
    host, _, port = text.rpartition(":")
    if not re.fullmatch(r"\d{1,9}", port):
        raise click.BadParameter(f"{text!r}: must be PORT or HOST:PORT, such as 5000")
    return Ports(int(port), host.strip("[]")) if host else Ports(int(port))


def _hertz(text: str) -> float:
    number = re.sub(r"(?i)\s|hz$", "", text).replace("K", "k")
    try:
        scale = _PREFIXES.get(number[-1:])
        return float(number[:-1]) * scale if scale else float(number)
    except ValueError:
        raise click.BadParameter(
            f"{text!r}: must be a number, such as 433.92M, 600k or 2.4e6"
        ) from None


def radio_options(formats: Sequence[str]) -> Decorator:
    """The options that make a `Settings`, and --force."""

    def in_hertz(flag: str, text: str) -> Any:
        return click.option(flag, type=_hertz, metavar="HZ", help=text)

    options = [
        in_hertz("--freq", "Centre frequency, such as 433.92M; a radio needs it."),
        in_hertz("--rate", "Samples a second.  [default: 2.4M, or the radio's or recording's own]"),
        in_hertz("--chip-rate", "Chips a second, at any --rate.  [default: rate / sps: 600k]"),
        click.option("--sps", type=int, help="Samples a chip.  [default: 4]"),
        click.option(
            "--gain",
            type=float,
            metavar="DB",
            help="The radio's overall gain.  [default: to send, its lowest]",
        ),
        click.option("--antenna", metavar="NAME", help="The radio's port."),
        in_hertz("--bandwidth", "Of the radio's filter.  [default: about the rate]"),
        click.option("--ppm", type=float, default=0, help="The radio's frequency error, to undo."),
        click.option(
            "--format",
            "form",
            type=click.Choice(formats, case_sensitive=False),
            help="Of a recording whose name does not tell.",
        ),
        click.option("--force", is_flag=True, help="Overwrite existing files."),
    ]
    return together(*options)


@dataclass(frozen=True)
class Settings:
    """The flags that describe a radio, or the one that made a recording or will play it."""

    freq: float | None
    rate: float | None
    chip_rate: float | None
    sps: int | None
    gain: float | None
    antenna: str | None
    bandwidth: float | None
    ppm: float
    form: str | None

    def __post_init__(self) -> None:
        for name, value in ("rate", self.rate), ("chip_rate", self.chip_rate):
            if value is not None:
                checks.number(name, value, 1, 1e9)
        if self.sps is not None:
            check_sps(self.sps)
        if self.freq is not None:
            check_freq(self.freq)

    def sampling(self, own_rate: float | None = None, own_sps: float | None = None) -> Sampling:
        """From the flags, and where they are silent from what a recording tells."""
        rate = self.rate or own_rate
        if not self.chip_rate:
            rate = rate or RATE
            return Sampling(rate, rate / (self.sps or own_sps or SPS), self.ppm)
        if self.sps and rate and not math.isclose(rate, self.sps * self.chip_rate):
            raise ValueError(
                f"sps={self.sps} with chip_rate={self.chip_rate:g} does not make rate={rate:g}: "
                "leave out --sps"
            )
        usual = self.sps * self.chip_rate if self.sps else usual_rate(self.chip_rate)
        return Sampling(rate or usual, self.chip_rate, self.ppm)

    def device(self, args: str, *, sends: bool, antennas: int = 1) -> Device:
        """Opens and tunes it, and prints what it took."""
        if self.freq is None:
            raise click.UsageError("a radio needs --freq, such as --freq 433.92M")
        asked = self.sampling()
        rate = asked.rate if self.sps and self.chip_rate else self.rate
        tuning = Tuning(
            self.freq,
            asked.chip_rate,
            rate,
            self.gain,
            self.antenna,
            self.bandwidth,
            self.ppm,
            antennas,
        )
        device = Device(args, tuning, sends=sends)
        click.echo(device.describe(), err=True)
        return device

    def format_for(self, path: Path, formats: Sequence[str]) -> str:
        form = self.form or format_of(path)
        if form not in formats:
            suffixes = ", ".join(f".{each}" for each in formats)
            raise click.UsageError(
                f"{str(path)!r}: must end in {suffixes}, or have a --format; or be - for a pipe, "
                "or soapy:ARGS for a radio"
            )
        return str(form)

    def carrier_error(self, sampling: Sampling, freq: float | None) -> float:
        """How far above its mark --ppm puts the oscillator, in cycles per sample."""
        if self.ppm and not freq:
            warn("without --freq, --ppm corrects the sample clock alone, and not the carrier")
        return (freq or 0) * self.ppm / (1e6 + self.ppm) / sampling.rate

    def told(self, path: Path, freq: float | None = None, rate: float | None = None) -> Told:
        """A recording's own frequency and rate, or else those in its name, which are printed."""
        named = told_by(path.name)
        used = [
            hertz(value, unit)
            for value, unit, known in [
                (named.freq, "Hz", freq or self.freq),
                (named.rate, "S/s", rate or self.rate),
            ]
            if value and not known
        ]
        if used:
            click.echo(f"{path}: {' at '.join(used)}, by its name", err=True)
        return Told(freq or named.freq, rate or named.rate)

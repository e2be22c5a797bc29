"""What `tx` and `rx` share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from .. import checks
from ..link.io.devices import Tuning
from ..link.io.recordings import SUFFIXES

RATE = 2.4e6

_Command = TypeVar("_Command", bound=Callable[..., Any])


class _Place(click.ParamType):
    """A recording as a Path, or a SoapySDR device as its arguments."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Path | str:
        if value.startswith("soapy:") and "=" in value:
            return str(value.removeprefix("soapy:"))
        if Path(value).suffix in SUFFIXES:
            return Path(value)
        self.fail(
            f"{value!r}: must be NAME.cf32, NAME.sigmf-meta or soapy:ARGS, "
            "such as soapy:driver=rtlsdr",
            param,
            ctx,
        )


SINK, SOURCE = _Place("SINK"), _Place("SOURCE")


def tuning_options(command: _Command) -> _Command:
    options = [
        click.option(
            "--freq", type=float, metavar="HZ", help="Centre frequency; a radio needs it."
        ),
        click.option(
            "--rate", type=float, metavar="HZ", help="Samples a second.  [default: 2.4e6]"
        ),
        click.option("--gain", type=float, metavar="DB", help="The radio's overall gain."),
        click.option("--ppm", type=float, default=0, help="The radio's frequency error, to undo."),
        click.option("--sps", type=int, help="Samples a chip.  [default: 4]"),
        click.option("--force", is_flag=True, help="Overwrite existing files."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def tuning(freq: float | None, rate: float | None, gain: float | None, ppm: float) -> Tuning:
    if freq is None:
        raise click.UsageError("a radio needs --freq, such as --freq 433.92e6")
    return Tuning(
        checks.number("freq", freq, 0),
        sample_rate(rate),
        None if gain is None else checks.number("gain", gain),
        checks.number("ppm", ppm, -1000, 1000),
    )


def sample_rate(rate: float | None) -> float:
    return RATE if rate is None else checks.number("rate", rate, 1, 1e9)

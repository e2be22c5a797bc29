# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of `ud-cdma ber` that describe its channel and its receiver."""

from __future__ import annotations

from typing import Any

import click

from ..channels import PROFILES, Channel
from ..channels.options import CHANNEL_OPTIONS, CHANNELS, FRAME
from ..model import PARAMETERS, SWITCHES
from ..sim.cases import ESTIMATIONS
from ._options import COUNT, Decorator, together


def _numbers(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(item) for item in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r}: must be numbers, such as 0,-3,-6") from None


def _fade(ctx: click.Context, param: click.Parameter, text: str | None) -> int | str | None:
    return text if text is None or text.strip().isalpha() else COUNT.convert(text, param, ctx)


def parameter_option(name: str) -> Decorator:
    """The option for a parameter of the model, with its help from there."""
    stem = name.removesuffix("_db")
    options: dict[str, Any]
    if name in SWITCHES:
        _, text = SWITCHES[name]
        options = {"type": bool} if CHANNEL_OPTIONS[name] is None else {"is_flag": True}
    else:
        label, _, _, text, whole = PARAMETERS[name]
        unit = "DB" if stem != name else "CHIPS" if "(chips)" in label else "N" if whole else "X"
        options = {"metavar": unit}
        if name.endswith("powers_db"):
            default = ",".join(f"{each:g}" for each in CHANNEL_OPTIONS[name] or ())
            options |= {"callback": _numbers, "default": default or None}
        else:
            options["type"] = COUNT if whole else float
    flag = f"--{stem.replace('_', '-')}"
    return click.option(flag, name, help=text[0].upper() + text[1:], **options)


_SPELLED_OUT = {
    "block_symbols": click.option(
        "--block-symbols",
        metavar=f"N|{FRAME}",
        callback=_fade,
        help="The gains hold still for this many symbols, or for each frame. By default for 1; "
        "for a frame with --pilots, --profile or --subcarriers, unless there is --doppler.",
    ),
    "profile": click.option(
        "--profile", metavar="NAME", help=f"Multipath of 3GPP TR 38.901: {', '.join(PROFILES)}."
    ),
    "precoded": click.option(
        "--no-precoding", is_flag=True, help="In multipath, send the code as it is, and equalise."
    ),
}

channel_options = together(
    click.option(
        "--channel",
        metavar="NAME|FILE",
        help=f"{', '.join(CHANNELS)}; or your own, as module:name or a .npy file of gains or taps. "
        "By default awgn, or multipath with --profile or --subcarriers.",
    ),
    *(_SPELLED_OUT.get(name) or parameter_option(name) for name in CHANNEL_OPTIONS),
)

receiver_options = together(
    parameter_option("pilots"),
    click.option(
        "--estimation",
        type=click.Choice(ESTIMATIONS),
        help="With --pilots, the receiver is told the taps, finds them from the pilots only, or "
        "by default finds them in the loop, from the data too. alone: told, and each user is "
        "heard without the others.",
    ),
    click.option("--estimator", metavar="MODULE:NAME", help="Your own, with --pilots."),
    click.option(
        "--paths", type=COUNT, help="The taps that the receiver allows for, if not the channel's."
    ),
    click.option(
        "--no-equaliser",
        is_flag=True,
        help="With --no-precoding, detect by the first taps, and take the echoes for noise.",
    ),
    click.option(
        "--link",
        is_flag=True,
        help="Also measure through the whole radio link: the Chip Transmitter, a crystal of "
        "20 ppm, 8-bit samples and the Chip Receiver.",
    ),
)


def sweep_keywords(typed: dict[str, Any]) -> dict[str, Any]:
    """Those of `sim.Sweep`, from a command's options."""
    given = {name: value for name, value in typed.items() if value is not None}
    if given.pop("link"):
        given["vary"] = {"link": [False, True]} | given["vary"]
    given["equalise"] = not given.pop("no_equaliser")
    options = {name: given.pop(name) for name in CHANNEL_OPTIONS if name in given}
    if given.pop("no_precoding"):
        options["precoded"] = False
    for name in ("profile", "subcarriers"):  # varied, they set the same defaults
        if values := [value for value in given["vary"].get(name, ()) if value]:
            options.setdefault(name, values[0])
    if "delay_spread" in options and "profile" not in options:  # even at its default
        raise click.UsageError("--delay-spread applies only with --profile")
    return given | {"channel": Channel(typed["channel"], **options)}

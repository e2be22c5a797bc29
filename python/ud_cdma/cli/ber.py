# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma ber`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .. import checks, sim
from ..codes import Code
from ..detectors import DETECTORS
from ..sim import contenders, result_files
from ..sim.channel import CHANNELS
from ..sim.sweep import DEFAULT_ERRORS, DEFAULT_MAX_BITS
from ._options import CODE, COUNT, FILE, INTERRUPTED, aligned, progress_bar


def _numbers(ctx: click.Context, param: click.Parameter, text: str) -> tuple[float, ...]:
    try:
        return tuple(float(item) for item in text.split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r}: must be numbers, such as 0,-3,-6") from None


@click.command(context_settings={"show_default": True})
@click.option("--code", type=CODE, required=True, help="Chips x users, such as 16x33, or a file.")
@click.option(
    "--detector",
    "detectors",
    metavar="NAMES",
    multiple=True,
    default=["fda-plus"],
    help=f"With commas between: {', '.join(DETECTORS)}, or your own as module:function. "
    "fda is the paper's algorithm as published; fda-plus is ours.",
)
@click.option("--ebn0", metavar="DB", required=True, help="10, 8,10,12, 8:14 or 8:0.5:14.")
@click.option("--channel", type=click.Choice(CHANNELS), default="awgn")
@click.option("--block-symbols", type=COUNT, default=1, help="Symbols for which a fade holds.")
@click.option("--common-gain", is_flag=True, help="rayleigh: one gain for all users.")
@click.option(
    "--tap-powers",
    metavar="DB",
    default="0,0,0",
    callback=_numbers,
    help="multipath: the mean power of each tap.",
)
@click.option("--no-precoding", is_flag=True, help="multipath: send the code as it is.")
@click.option(
    "--errors",
    type=COUNT,
    default=DEFAULT_ERRORS,
    help="End a point after this many symbols (or fading blocks) with errors.",
)
@click.option("--max-bits", type=COUNT, default=DEFAULT_MAX_BITS, help="Or after this many bits.")
@click.option("--max-tries", type=COUNT, help="The cap on retries, if not each detector's own.")
@click.option("--seed", type=int, default=1)
@click.option("--workers", type=int, help="Local processes; one for each core if not given.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--target-ber", type=float, default=1e-3, help="Report the Eb/N0 at this BER.")
@click.option("--per-user", is_flag=True, help="Also print each user's BER.")
@click.option("--out", type=FILE, help="Save to .json or .csv as the run goes, and resume it.")
@click.option("--plot", type=FILE, help="Draw to .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
def command(
    code: Code,
    detectors: tuple[str, ...],
    ebn0: str,
    channel: str,
    block_symbols: int,
    common_gain: bool,
    tap_powers: tuple[float, ...],
    no_precoding: bool,
    workers: int | None,
    scheduler: str | None,
    target_ber: float,
    per_user: bool,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Simulate bit error rates against Eb/N0.

    All detectors see the same noise, and one seed gives the same counts on any number of workers.

    \b
    Example:
      ud-cdma ber --code 16x33 --detector fda,fda-plus,ml --ebn0 8:14 --plot ber.png
    """
    medium = sim.Channel(
        channel,
        block_symbols=block_symbols,
        common_gain=common_gain,
        tap_powers_db=tap_powers,
        precoded=not no_precoding,
    )
    sweep = sim.Sweep(code, ",".join(detectors), ebn0, channel=medium, **options)
    checks.number("target_ber", target_ber, 1e-300, 0.5)
    if plot:
        from ..sim import plots  # Matplotlib is slow to import

        plots.check_plot_path(plot)

    result = _run(sweep, workers, scheduler, out)
    needed = {name: result.ebn0_at(name, target_ber) for name in sweep.detectors}
    if as_json:
        target = {"ber": target_ber, "ebn0_db": needed}
        click.echo(result_files.to_json({**result.to_dict(), "target": target}), nl=False)
    else:
        click.echo(_table(result, per_user))
        _print_needed(needed, target_ber)
    if plot:
        plots.plot(result, plot)
        click.echo(f"The plot is in {plot}", err=True)


def _run(
    sweep: sim.Sweep, workers: int | None, scheduler: str | None, out: Path | None
) -> sim.Result:
    so_far: list[sim.Result] = []
    try:
        with progress_bar() as show_done:

            def show(result: sim.Result) -> None:
                so_far[:] = [result]
                show_done(result.done, f"{result.bits:.2e} bits")

            return sim.run(sweep, workers=workers, scheduler=scheduler, out=out, progress=show)
    except KeyboardInterrupt:
        for result in so_far:
            click.echo(_table(result, per_user=False), err=True)
        advice = f"The same command resumes from {out}" if out else "With --out, a run can resume"
        click.echo(f"Interrupted. {advice}.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None


def _table(result: sim.Result, per_user: bool) -> str:
    sweep = result.sweep
    rows = [("detector", "Eb/N0", "bits", "errors", "BER (95% interval)", "unresolved")]
    for point in result.points:
        counts = (f"{point.ebn0_db:g} dB", f"{point.bits:,}", f"{point.errors:,}")
        rows.append((point.detector, *counts, point.text, f"{point.unresolved:,}"))
        if per_user:
            rows += [
                (f"  user {user}", "", f"{point.symbols:,}", f"{errors:,}", text, "")
                for user, (errors, text) in enumerate(
                    zip(point.user_errors, point.user_text, strict=True)
                )
            ]
    lines = [f"Code {sweep.code.name}, {sweep.channel.label}, seed {sweep.seed}", ""]
    lines.append(aligned(rows, "<>>><>"))
    if any(point.unresolved for point in result.points):
        lines += ["", "Unresolved: symbols that were rejected, hit a cap, or were not proved ML."]
    return "\n".join(lines)


def _print_needed(needed: dict[str, float | None], target_ber: float) -> None:
    if any(ebn0_db is not None for ebn0_db in needed.values()):
        rows = [
            (f"  {contenders.label(name)}", "not in this sweep" if at is None else f"{at:.2f} dB")
            for name, at in needed.items()
        ]
        click.echo(f"\nEb/N0 for a BER of {target_ber:g}:\n{aligned(rows, '<<')}")

# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma ber`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .. import coding, sim
from ..codes import AnyCode, Codebook
from ..coding.loop import check_detector
from ..detectors import DETECTORS
from ..model import MODULATIONS
from ..sim.cases import VARIABLE, check_vary
from ..sim.detector_lookup import DEFAULT
from ..sim.progress import progress_bar
from ..sim.sweep import DEFAULT_ERRORS, DEFAULT_MAX_BITS
from ._code_files import code_file_options
from ._options import CODE, COUNT, FILE, interrupted, scheduler_option, workers_option
from ._output import Output, chart_options
from ._sweep_options import channel_options, parameter_option, receiver_options, sweep_keywords


def _codes(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    """Where there are several, each goes by what was typed."""
    codes: dict[str, AnyCode] = {text: CODE.convert(text, param, ctx) for text in texts}
    return codes if len(codes) > 1 else codes[texts[0]]


def _vary(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"{text!r}: must be NAME=VALUES, such as users=20:33")
    return check_vary(text.partition("=")[::2] for text in texts)


@click.command(context_settings={"show_default": True})
@click.option(
    "--code",
    metavar=CODE.name,
    multiple=True,
    required=True,
    callback=_codes,
    help="Such as 16x33 or plus-16x33, or a file. Repeat it to compare codes.",
)
@code_file_options
@click.option(
    "--detector",
    "detectors",
    metavar="NAMES",
    multiple=True,
    help=f"With commas between: {', '.join(DETECTORS)}, or your own as module:function. "
    "fda is the paper's algorithm as published; fda-plus is ours, and the default. For "
    f"codebooks the default is mpa. With --fec: {', '.join(coding.DETECTORS)}; by default ep-plus.",
)
@click.option(
    "--ebn0",
    metavar="DB",
    multiple=True,
    required=True,
    help="10, 8,10,12, 8:14 or 8:0.5:14 (start:step:stop).",
)
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    callback=_vary,
    help=f"Measure at each of these values too. NAME is one of {', '.join(VARIABLE)}.",
)
@click.option("--modulation", metavar="NAME", default="bpsk", help=f"{', '.join(MODULATIONS)}.")
@channel_options
@receiver_options
@click.option(
    "--fec",
    metavar="NAME|FILE",
    help="Encode, and decode iteratively; Eb/N0 is then per information bit. An .alist or .qc "
    f"file, or one of {', '.join(coding.NAMES)}; +crc, +crc11, +crc16 or +crc24 after it adds a "
    "CRC. Or your own, as module:name.",
)
@parameter_option("frame_bits")
@parameter_option("rounds")
@parameter_option("stagger")
@parameter_option("activity")
@parameter_option("frame_symbols")
@click.option(
    "--sampling",
    type=click.Choice(["plain", "importance"]),
    default="plain",
    help="importance: shift the noise and weigh the errors, to reach rates such as 1e-12 in AWGN.",
)
@click.option(
    "--errors",
    type=COUNT,
    default=DEFAULT_ERRORS,
    help="End a point after this many symbols (or fading blocks) with errors.",
)
@click.option("--max-bits", type=COUNT, default=DEFAULT_MAX_BITS, help="Or after this many bits.")
@click.option("--max-tries", type=COUNT, help="The cap on retries, if not each detector's own.")
@click.option("--seed", type=int, default=1)
@workers_option
@scheduler_option
@chart_options
@click.option("--per-user", is_flag=True, help="Also print each user's BER.")
@click.option("--out", type=FILE, help="Save to .json or .csv as the run goes, and resume it.")
@click.option("--plot", type=FILE, help="Draw to .png, .svg or .pdf.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the table.")
def command(
    detectors: tuple[str, ...],
    ebn0: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    per_user: bool,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Simulate bit error rates against Eb/N0, or against any other parameter.

    All detectors see the same noise, and one seed gives the same counts on any number of workers.

    \b
    Examples:
      ud-cdma ber --code 16x33 --detector fda,fda-plus,ml --ebn0 8:14 --plot ber.png
      ud-cdma ber --code 16x33 --ebn0 10 --vary users=16:33 --plot load.png
      ud-cdma ber --code plus-16x33 --fec conv --ebn0 2.5:0.5:3.5 --max-bits 1e6
    """
    output = Output.taken_from(options)
    given = sweep_keywords(options)
    sweep = sim.Sweep(
        detectors=",".join(detectors) or _default_detector(given),
        ebn0_db=",".join(ebn0),
        **given,
    )
    output.check([sim.Result(sweep, {})])
    output.show(_run(sweep, workers, scheduler, out), per_user=per_user, as_json=as_json)


def _default_detector(given: dict[str, Any]) -> str:
    codes = given["code"].values() if isinstance(given["code"], dict) else [given["code"]]
    books = [isinstance(code, Codebook) for code in codes]
    is_coded = "fec" in given or "fec" in given["vary"]
    if not any(books):
        return check_detector(next(iter(codes)), None) if is_coded else "fda-plus"
    return "mpa" if all(books) else DEFAULT if is_coded else "ml"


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
    except sim.PartError as error:
        if error.result and error.result.bits:
            click.echo(error.result, err=True)
        raise
    except KeyboardInterrupt:
        for result in so_far:
            click.echo(result, err=True)
        interrupted(
            f"The same command resumes from {out}" if out else "With --out, a run can resume"
        )

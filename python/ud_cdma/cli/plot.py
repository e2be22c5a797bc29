# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .. import sim
from ._options import FILE
from ._output import Output, chart_options


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option(
    "--out", "--plot", "-o", type=FILE, help="A .png, .svg or .pdf.  [default: FILE as .png]"
)
@chart_options
def command(files: tuple[Path, ...], out: Path | None, **options: Any) -> None:
    """Draw results that `ud-cdma ber --out` saved, together.

    \b
    Examples:
      ud-cdma plot ours.json scma.csv --out both.pdf
      ud-cdma plot coded.json --target-fer 0.01 --width column --out fer.pdf --latex fer.tex
    """
    output = Output(plot=out or files[0].with_suffix(".png"), **options)
    results = [sim.Result.load(file) for file in files]
    output.check(results)
    chart = output.chart(results)
    output.print_target(chart)
    output.write_files(chart)

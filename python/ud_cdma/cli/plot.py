# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma plot`."""

from __future__ import annotations

from pathlib import Path

import click

from .. import sim
from ._options import FILE


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=FILE)
@click.option(
    "--out", "--plot", "-o", type=FILE, help="A .png, .svg or .pdf.  [default: FILE as .png]"
)
@click.option(
    "--x",
    "--against",
    metavar="NAME",
    help="The parameter on the x axis.  [default: ebn0, or with one Eb/N0 the first varied one]",
)
def command(files: tuple[Path, ...], out: Path | None, x: str | None) -> None:
    """Draw results that `ud-cdma ber --out` saved, together.

    \b
    Example:
      ud-cdma plot ours.json scma.csv --out both.pdf
    """
    out = out or files[0].with_suffix(".png")
    sim.plot([sim.Result.load(file) for file in files], out, x=x)
    click.echo(f"The plot is in {out}", err=True)

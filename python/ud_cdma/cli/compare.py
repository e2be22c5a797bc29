# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ..codes import Codebook
from ..sim.progress import progress_bar
from ._options import COUNT, FILE, INTERRUPTED


@click.command()
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for comparison.md, its plot and its counts.",
)
@click.option("--codebook", type=FILE, help="An SCMA codebook to compare with. None is built in.")
@click.option("--errors", type=COUNT, default=50, show_default=True, help="For each point.")
@click.option("--workers", type=int, help="Local processes; one for each core if not given.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
def command(out: Path, codebook: Path | None, errors: int, **where: Any) -> None:
    """Compare our codes with SCMA, Welch-bound signatures and PAM, at like loads."""
    from ..benchmark.comparison_page import PAGE, write_page  # Matplotlib is slow to import

    scma = Codebook.load(codebook) if codebook else None
    try:
        with progress_bar() as show:
            write_page(out, scma, errors, show, **where)
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command resumes.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    click.echo(f"The page is {out / PAGE}")

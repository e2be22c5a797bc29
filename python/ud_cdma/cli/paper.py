# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma paper`."""

from __future__ import annotations

from pathlib import Path

import click

from ..sim.progress import progress_bar
from ._options import INTERRUPTED


@click.command()
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for report.md, its plots and its counts.",
)
@click.option("--quick", is_flag=True, help="A tenth of the errors, in under two minutes.")
@click.option("--workers", type=int, help="Local processes; one for each core if not given.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
def command(out: Path, quick: bool, workers: int | None, scheduler: str | None) -> None:
    """Regenerate the paper, and check each of its claims.

    A claim that fails is a finding, not an error: the exit status is 0 once the report is written.
    """
    from ..paper import report  # Matplotlib is slow to import

    try:
        with progress_bar() as show:
            claims = report.write_report(
                out, quick=quick, workers=workers, scheduler=scheduler, progress=show
            )
    except KeyboardInterrupt:
        click.echo("Interrupted. The same command resumes.", err=True)
        raise click.exceptions.Exit(INTERRUPTED) from None
    for claim in claims:
        click.echo(f"{claim.claim}\n    {claim.verdict.upper()}: {claim.measured}")
    click.echo(f"\nThe report is {out / report.REPORT}")

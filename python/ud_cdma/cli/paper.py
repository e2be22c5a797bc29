# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma paper`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ._options import folder_option, resumable, scheduler_option, workers_option


@click.command()
@folder_option("report.md, its plots and its counts")
@click.option("--quick", is_flag=True, help="A tenth of the errors, in under two minutes.")
@workers_option
@scheduler_option
def command(out: Path, quick: bool, **where: Any) -> None:
    """Regenerate the paper, and check each of its claims.

    A claim that fails is a finding, not an error: the exit status is 0 once the report is written.
    """
    from ..measurements.paper import report  # Matplotlib is slow to import

    with resumable() as show:
        claims = report.write_report(out, quick, show, **where)
    for claim in claims:
        click.echo(f"{claim.claim}\n    {claim.verdict.upper()}: {claim.measured}")
    click.echo(f"\nThe report is {out / report.REPORT}")

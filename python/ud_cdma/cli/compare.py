# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ..codes import Codebook
from ._code_files import code_file_options, file_keywords
from ._options import COUNT, FILE, folder_option, resumable, scheduler_option, workers_option


def _codebook(ctx: click.Context, param: click.Parameter, path: Path | None) -> Codebook | None:
    return Codebook.load(path, **file_keywords()) if path else None


@click.command()
@folder_option("comparison.md, its plots and its counts")
@click.option(
    "--codebook",
    type=FILE,
    callback=_codebook,
    help="An SCMA codebook to compare with. None is built in.",
)
@code_file_options
@click.option("--errors", type=COUNT, default=50, show_default=True, help="For each point.")
@workers_option
@scheduler_option
def command(out: Path, codebook: Codebook | None, errors: int, **where: Any) -> None:
    """Compare our codes with SCMA, Welch-bound signatures and PAM, at like loads."""
    from ..measurements.comparison_page import PAGE, write_page  # Matplotlib is slow to import

    with resumable() as show:
        write_page(out, codebook, errors, show, **where)
    click.echo(f"The page is {out / PAGE}")

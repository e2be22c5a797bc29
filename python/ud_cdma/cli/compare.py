# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ..codes import Codebook
from ._code_files import file_keywords, file_options
from ._options import COUNT, FILE, folder_option, resumable, scheduler_option, workers_option


@click.command()
@folder_option("comparison.md, its plots and its counts")
@click.option("--codebook", type=FILE, help="An SCMA codebook to compare with. None is built in.")
@file_options
@click.option("--errors", type=COUNT, default=50, show_default=True, help="For each point.")
@workers_option
@scheduler_option
def command(out: Path, codebook: Path | None, errors: int, **where: Any) -> None:
    """Compare our codes with SCMA, Welch-bound signatures and PAM, at like loads."""
    from ..measurements.comparison_page import PAGE, write_page  # Matplotlib is slow to import

    scma = Codebook.load(codebook, **file_keywords()) if codebook else None
    with resumable() as show:
        write_page(out, scma, errors, show, **where)
    click.echo(f"The page is {out / PAGE}")

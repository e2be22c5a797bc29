# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands take."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..codes import Code


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Shows warnings as one line each, without Python's file and line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        click.echo(f"Warning: {warning.message}", err=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Gives `show(share_done, note)`. A log gets a line now and then, not every redraw."""
    tqdm.monitor_interval = 0  # no thread, as workers are forked
    layout = "{percentage:3.0f}% |{bar}| {elapsed}{postfix}"
    pause = 0.1 if sys.stderr.isatty() else 5.0
    with tqdm(total=1, bar_format=layout, leave=False, mininterval=pause, miniters=0) as bar:

        def show(done: float, note: str) -> None:
            bar.n = done
            bar.set_postfix_str(note, refresh=False)
            bar.update(0)

        yield show


def standard_code(text: str) -> Code | None:
    """The code that a size such as 8x13 names; None if `text` is a file."""
    if size := re.fullmatch(r"(\d{1,9}) ?[xX\u00d7] ?(\d{1,9})", text.strip()):
        return Code.standard(int(size[1]), int(size[2]))
    if not os.path.exists(os.path.expanduser(text)):
        raise ValueError(f"{text!r}: must be chips x users, such as 8x13, or a file that exists")
    return None


class CodeType(click.ParamType):
    name = "LxK|FILE"

    def get_metavar(self, *args: Any, **kwargs: Any) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Code:
        if isinstance(value, Code):
            return value
        try:
            with plain_warnings():
                return standard_code(value) or Code.load(value)
        except (ValueError, OSError) as error:
            self.fail(str(error), param, ctx)


CODE = CodeType()


class CountType(click.ParamType):
    """A whole number, which may be written as 1e9."""

    name = "N"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            if float(value).is_integer():
                return int(float(value))
        except ValueError:
            pass
        self.fail(f"{value!r}: must be a whole number, such as 200 or 1e9", param, ctx)


COUNT = CountType()
FILE = click.Path(dir_okay=False, path_type=Path)
INTERRUPTED = 130  # the exit status after Ctrl-C


def aligned(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """A table as text. `alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, alignment, widths)).rstrip() for row in rows
    )

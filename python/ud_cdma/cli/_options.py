# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands take."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

from ..codes import AnyCode, Code, load_any
from ..codes.families.names import parse_name
from ..sim.progress import progress_bar
from ..sim.tables import aligned as aligned
from ._code_files import file_keywords

Decorator = Callable[[Any], Any]


def standard_code(text: str) -> Code | None:
    """The code that a name such as 8x13 or plus-16x33 means; None if `text` is a file."""
    name, is_file = parse_name(text), os.path.exists(os.path.expanduser(text))
    if name and name.family == "standard":
        return Code.standard(name.chips, name.users)
    if name and not is_file:
        return Code.named(text)
    if not is_file:
        raise ValueError(
            f"{text!r}: must be chips x users, such as 8x13, a name such as plus-16x33 "
            "(see ud-cdma code --list), or a file that exists"
        )
    return None


class CodeType(click.ParamType):
    name = "NAME|FILE"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> AnyCode:
        if isinstance(value, AnyCode):
            return value
        try:
            return standard_code(value) or load_any(value, **file_keywords())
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

workers_option = click.option(
    "--workers", type=int, help="Local processes; one for each core if not given."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
)


def folder_option(holds: str) -> Callable[[Any], Any]:
    folder = click.Path(file_okay=False, path_type=Path)
    return click.option(
        "--out", metavar="DIR", type=folder, required=True, help=f"The folder for {holds}."
    )


def interrupted(advice: str) -> NoReturn:
    click.echo(f"Interrupted. {advice}.", err=True)
    raise click.exceptions.Exit(130) from None


@contextmanager
def resumable() -> Iterator[Callable[[float, str], None]]:
    """A progress bar for work that keeps its counts, so that Ctrl-C loses nothing."""
    try:
        with progress_bar() as show:
            yield show
    except KeyboardInterrupt:
        interrupted("The same command resumes")


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator, in this order in the help."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate

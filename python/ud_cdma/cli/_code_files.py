# SPDX-License-Identifier: GPL-3.0-or-later
"""--variable and --axes, which say how to read a code's file in every command."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

_GIVEN, _USED = "ud_cdma.file_options", "ud_cdma.file_options_used"
_OPTIONS = [
    ("--axes", "A,B,C", "The order of a codebook's axes, such as users,chips,codewords."),
    ("--variable", "NAME", "Which array of a .mat, .npz or .m file."),
]


def code_file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds both options. They are eager, so that they are known when `--code` is read."""

    @wraps(command)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        meta = click.get_current_context().meta
        if meta.get(_GIVEN) and not meta.get(_USED):
            raise click.UsageError(f"--{next(iter(meta[_GIVEN]))} applies only to a code's file")
        return command(*arguments, **keywords)

    return file_options(checked)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The bare options, for a command that reads its file when it runs."""
    for flag, metavar, text in _OPTIONS:
        click.option(
            flag, metavar=metavar, help=text, is_eager=True, expose_value=False, callback=_keep
        )(command)
    return command


def file_keywords() -> dict[str, Any]:
    """Those that were given, for `codes.load_any`."""
    meta = click.get_current_context().meta
    meta[_USED] = True
    return dict(meta.get(_GIVEN, {}))


def _keep(context: click.Context, option: click.Parameter, value: str | None) -> None:
    if value is not None:
        context.meta.setdefault(_GIVEN, {})[option.name] = value

# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands take."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import click

from ..codes import Code, load_any
from ..codes.families.names import parse_name
from ..sim.tables import aligned as aligned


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

    def get_metavar(self, *args: Any, **kwargs: Any) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Code:
        if isinstance(value, Code):
            return value
        try:
            return standard_code(value) or load_any(value)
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

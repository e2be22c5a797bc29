# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands take."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import click

from ..codes import Code
from ..sim.tables import aligned as aligned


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

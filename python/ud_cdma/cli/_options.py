"""Options that several commands take."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import click

from ..codes import Code


class CodeType(click.ParamType):
    name = "LxK"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Code:
        if isinstance(value, Code):
            return value
        size = re.fullmatch(r"(\d{1,9})[xX\u00d7](\d{1,9})", value.strip())
        if not size:
            self.fail(f"{value!r}: must be chips x users, such as 8x13", param, ctx)
        try:
            return Code.standard(int(size[1]), int(size[2]))
        except ValueError as error:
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


def aligned(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """A table as text. `alignment` has < or > for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(map("{:{}{}}".format, row, alignment, widths)).rstrip() for row in rows
    )

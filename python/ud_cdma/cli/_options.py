"""Options that several commands take."""

from __future__ import annotations

import re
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

# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads lines of whole numbers, with errors that name the line."""

from __future__ import annotations

import re
import reprlib

from ...codes.storage import numbered_rows

_WHOLE = re.compile(r"([-+]?[0-9]{1,9})(?:\.0*)?")


class Lines:
    """The lines that hold numbers, one at a time. Comments and a title are passed over."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._rest = numbered_rows(text.replace("\u2212", "-"))
        self.number = 0
        self.ahead = next((line for line in self._rest if _WHOLE.fullmatch(line[1][0])), None)
        if self.ahead is None:
            raise self.error("no line starts with a number. The file must be plain text")

    def width(self) -> int:
        """How many cells the next line has."""
        return len(self.ahead[1]) if self.ahead else 0

    def take(self, what: str) -> list[int]:
        if self.ahead is None:
            raise self.error(f"the file ends here, without {what}")
        (self.number, cells), self.ahead = self.ahead, next(self._rest, None)
        values = []
        for cell in cells:
            if not (whole := _WHOLE.fullmatch(cell)):
                raise self.error(f"{reprlib.repr(cell)} in {what} is not a whole number")
            values.append(int(whole[1]))
        return values

    def take_exactly(self, what: str, count: int, low: int, high: int) -> list[int]:
        return self.checked(what, self.take(what), count, low, high)

    def checked(self, what: str, values: list[int], count: int, low: int, high: int) -> list[int]:
        if len(values) != count:
            raise self.error(f"{what} should be {count} numbers, but there are {len(values)}")
        for value in values:
            if not low <= value <= high:
                raise self.error(f"{value} in {what} must be from {low} to {high}")
        return values

    def check_end(self) -> None:
        if self.ahead is not None:
            raise ValueError(f"line {self.ahead[0]}: there is more after the last row")

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number or 1}: {problem}")

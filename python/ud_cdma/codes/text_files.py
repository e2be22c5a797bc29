"""Reads a matrix from text, however it was typed or exported. Nothing is ever evaluated."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

MAX_LINES = 50_000
_MOST_CELLS = 1100  # in a row or a column: the largest code, with labels

_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63"), "-"),
    **dict.fromkeys(map(ord, "\ufeff\u200b\x1a"), " "),
    **{ord(plain) + 0xFEE0: plain for plain in "0123456789+-.,;"},  # full-width forms
}
# A spreadsheet's #REF! is a stray value, not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|```|\\(?:begin|end)\b")
_MARKDOWN_RULE = re.compile(r"(?=.*\|)[\s|]*(?::?-{3,}:?(?:[\s|]+|$))+")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_WORDS = {"+": 1, "-": -1, "true": 1, "false": 0}
_LITERAL_START = re.compile(r"[\w \t.*&:<>\[\]-]{0,80}=\s*(?=[\w\[({])|\s*")
_LITERAL_CALLS = re.compile(r"(?:[A-Za-z][\w.]{0,30}\(\s*){0,4}(?=[\[({])")
_LITERAL_END = re.compile(
    r"(?:,? ?(?:dtype ?= ?)?[A-Za-z'\"][\w.'\"]*(?= ?\)))?[ )]*(\.?'|\.T)?[ ;,]*"
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    first_column: int = 1


def decode(data: bytes) -> str:
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data:
        raise ValueError("this is not text, a .npy file or a .mat file; export the matrix as CSV")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def without_comments(text: str) -> list[str]:
    lines = re.split(r"\r\n?|\n", text.translate(_PLAIN), maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES:
        raise ValueError(f"there are more than {MAX_LINES} lines")
    return [_COMMENT.split(line, maxsplit=1)[0] for line in lines]


def parse(lines: list[str]) -> list[list[int]]:
    """The rows of -1, 0 and +1. An error names the line and the column of the table, from 1."""
    for index, line in enumerate(lines):
        if (start := _literal_start(line, lines[index + 1 : index + 3])) is not None:
            if not any(_is_data(row) for row in _table(lines[:index])):
                return _literal("\n".join([line[start:], *lines[index + 1 :]]), index + 1)
            break
    return _entries(_without_labels(_table(lines)))


@lru_cache(maxsize=256)
def _value(cell: str) -> int | None:
    if len(cell) < 64 and _NUMBER.fullmatch(cell):
        number = float(cell.replace(",", "."))
        return int(number) if number in (-1, 0, 1) else None
    return _WORDS.get(cell.lower())


def _entries(rows: list[Row]) -> list[list[int]]:
    if not rows:
        raise ValueError("there is no matrix in it")
    widths = [len(row.cells) for row in rows]
    width = max(dict.fromkeys(widths), key=widths.count)
    bare_signs = any(cell in ("+", "-") for row in rows for cell in row.cells)
    matrix = []
    for index, row in enumerate(rows):
        shares_line = len(rows) > 1 and row.line == rows[index - 1 if index else 1].line
        place = f"line {row.line}, " + (f"row {index + 1}, " if shares_line else "")
        values = []
        for column, cell in enumerate(row.cells, row.first_column):
            value = _value(cell)
            if value is None:
                found = repr(cell[:20]) if cell else "an empty cell"
                raise ValueError(f"{place}column {column}: {found} must be -1, 0, +1, + or -")
            if bare_signs and value and cell not in ("+", "-"):
                raise ValueError(
                    f"{place}column {column}: {cell!r} is a number, but other entries are bare "
                    "signs; write all in one way, with no space after a sign"
                )
            values.append(value)
        if len(values) != width:
            raise ValueError(
                f"{place}column {row.first_column + min(len(values), width)}: this row has "
                f"{len(values)} entries, where others have {width}"
            )
        matrix.append(values)
    return matrix


def _table(lines: list[str]) -> list[Row]:
    """The lines that hold anything, cut into cells."""
    filled = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip(' \t\xa0,;"|') and not _MARKDOWN_RULE.fullmatch(line)
    ]
    if len(filled) == 1 and re.search(r"[0-9][ ,]+[-+0-9].*;.", filled[0][1][:10_000]):
        filled = [(filled[0][0], part) for part in filled[0][1].split(";") if part.strip()]
    if len(filled) > _MOST_CELLS:
        raise ValueError(f"line {filled[_MOST_CELLS][0]}: there are more rows than any code has")
    return [Row(number, _cells(line, number)) for number, line in filled]


def _cells(line: str, number: int) -> list[str]:
    line = line.rstrip().removesuffix("\\\\").rstrip(" \t,;|")
    delimiter = next((each for each in ";|&" if each in line), None)
    if "," in line and not delimiter:  # between tabs, a comma can only be a decimal one
        delimiter = "\t" if re.search(r"[^\s,]\t+[^\s,]", line) else ","
    cells = [cell.strip().strip("\"'").strip() for cell in line.split(delimiter, _MOST_CELLS)]
    while cells and not cells[-1]:
        cells.pop()
    if not delimiter:
        cells = [entry for cell in cells for entry in _unpack(cell, alone=len(cells) == 1)]
    if len(cells) > _MOST_CELLS:
        raise ValueError(f"line {number}: there are more columns than any code has")
    return cells


def _unpack(cell: str, alone: bool) -> str | list[str]:
    """A run such as ++-0 or 0110 is one entry to a character, stray characters included."""
    is_number = _NUMBER.fullmatch(cell[:64])
    signs = sum(map(cell.count, "+-"))
    if signs and (not is_number or (alone and not cell.strip("+-0"))):
        run = 2 * (signs + cell.count("0")) > len(cell)
    else:
        run = alone and "." not in cell and not signs and 2 * sum(map(cell.count, "01")) > len(cell)
    return cell[: _MOST_CELLS + 1] if run else [cell]


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return 2 * sum(_value(cell) is not None for cell in cells) > len(cells) and not _counts(cells)


def _counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, ..., which no row of a code can be."""
    return any(
        len(cells) > 2 - start
        and all(cell.removesuffix(".0") == str(index) for index, cell in enumerate(cells, start))
        for start in (0, 1)
    )


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drops titles, a header, and columns that are empty or hold labels. Never a faulty row."""
    first = next((index for index, row in enumerate(rows) if _is_data(row)), 0)
    shape = len(rows) - first, max((len(row.cells) for row in rows[first:]), default=0)
    first = next((index for index in range(first) if not _is_heading(rows[index], *shape)), first)
    if first and _names_one_more(rows[first - 1].cells, shape[1]):
        raise ValueError(
            f"line {rows[first - 1].line}, column {shape[1] + 1}: "
            "the header names this column, but it has no entries"
        )
    rows = rows[first:]
    while len(rows) > 1 and all(len(row.cells) > 1 for row in rows):
        column = [row.cells[0] for row in rows]
        if not (_counts(column) or all(_is_label(cell) for cell in column)):
            break
        rows = [Row(row.line, row.cells[1:], row.first_column + 1) for row in rows]
    return rows


def _is_label(cell: str) -> bool:
    return not cell or (cell[0].isalpha() and cell.lower() not in ("nan", "inf", *_WORDS))


def _is_heading(row: Row, height: int, width: int) -> bool:
    """Whether a row above the matrix is a title, a header or its size, and not a faulty row."""
    cells = [cell for cell in row.cells if cell]
    if not cells or _counts(cells) or (_is_label(cells[0]) and _counts(cells[1:])):
        return True
    if sorted(cells) == sorted([str(height), str(width)]):
        return True
    if len(cells) == width and any(_value(cell) is not None for cell in cells):
        return _is_label(cells[0]) and sum(map(_is_label, cells)) >= 2
    return not all(_NUMBER.fullmatch(cell[:64]) or cell.lower() == "nan" for cell in cells)


def _names_one_more(header: list[str], width: int) -> bool:
    numbers = [re.search(r"[0-9]{1,4}$", cell[-4:]) for cell in header[-2:]]
    if len(header) != width + 1 or not (numbers[0] and numbers[-1]):
        return False
    return int(numbers[-1][0]) == int(numbers[0][0]) + 1


def _literal_start(line: str, following: list[str]) -> int | None:
    """Where the brackets of `C = np.array([[1, ...` or the like begin."""
    name = _LITERAL_START.match(line)
    assert name
    calls = _LITERAL_CALLS.match(line, name.end())
    if not calls:
        return None
    inside = " ".join([line[calls.end() :][:200], *(each[:200] for each in following)])
    opens_rows = re.match(r"[\[({\s]+(?:[-+.0-9]|True|False|$)", inside)
    is_title = re.fullmatch(r"[\[(][^\[(,;]*[A-Za-z]{2}[^,;]*[\])].*", line.strip()[:200])
    return calls.end() if opens_rows and not (is_title and "True" not in inside) else None


def _literal(text: str, line: int) -> list[list[int]]:
    """A MATLAB, Python, C or JSON literal, or a bracketed row on each line."""
    rows: list[Row] = []
    nested = bool(re.match(r"[\[({]\s*[\[({]", text))
    depth, row_is_open, end = 0, False, 0
    for token, end in _tokens(text):
        if token in "[({":
            depth, row_is_open = depth + 1, False
        elif token in "])}":
            depth, row_is_open = depth - 1, False
            if depth == 0 and not re.match(r"[\s,;]*[\[({]", text[end : end + 200]):
                break
        elif token == ";" or token == "\n":
            row_is_open &= token == "\n" and nested
        elif nested or not token.startswith("..."):
            if not row_is_open:
                rows.append(Row(line, []))
            rows[-1].cells.append(token.strip())
            row_is_open = True
            if max(len(rows), len(rows[-1].cells)) > _MOST_CELLS:
                raise ValueError(f"line {line}: there are more entries than any code has")
        line += token.count("\n")
    matrix = _entries(rows)
    if depth:
        raise ValueError(f"line {line}: a bracket is never closed")
    after = " ".join(text[end:].split())
    ending = _LITERAL_END.fullmatch(after[:200])
    if not ending:
        raise ValueError(f"line {line}: {after[:30]!r} follows the matrix, which must stand alone")
    return [list(column) for column in zip(*matrix, strict=True)] if ending[1] else matrix


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    found = re.finditer(r"\.\.\.[ \t]*\n|[\[\](){};\n]|[^\s\[\](){};,]+", text)
    return ((token[0], token.end()) for token in islice(found, _MOST_CELLS**2 // 2))

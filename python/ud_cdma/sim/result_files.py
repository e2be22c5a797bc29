# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files: JSON, or CSV with the same contents. docs/sweeps.md has the formats."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from itertools import count
from pathlib import Path
from typing import Any

from ..codes.storage import decode, read_limited, write_atomically
from ..link.io.outputs import claim

FORMAT = 3  # is written; all up to it are read
MAX_BYTES = 256 * 2**20  # a result is read whole, so a stray large file is refused

_OF_THE_SWEEP = ("format", "complete", "software", "parameters")  # in the first row of a CSV
_HEADER = re.compile(r"(?im)^(?=.{0,4000}\bdetector\b)(?=.{0,4000}\bebn0_db\b)[^,;\t|]*(.)")
_FORMULA = re.compile(r"'*[-=+@\t\r]")  # a spreadsheet would run it, unless ' comes first


def to_json(result: dict[str, Any]) -> str:
    """One line for each point."""
    fields = [
        f' "{key}": {json.dumps(value)},\n' for key, value in result.items() if key != "points"
    ]
    points = ",\n".join(f"  {json.dumps(point)}" for point in result["points"])
    return f'{{\n{"".join(fields)} "points": [\n{points}\n ]\n}}\n'


def write(path: str | os.PathLike[str], result: dict[str, Any]) -> None:
    write_atomically(path, (_to_csv if _is_csv(path) else to_json)(result).encode())


def keep_copy(path: str | os.PathLike[str], mark: str) -> Path:
    """Copies a.json to a.MARK.json, or to a.MARK-2.json and so on: never over another file."""
    source = Path(path)
    data, numbers = source.read_bytes(), count(2)
    copy = source.with_stem(f"{source.stem}.{mark}")
    while not (copy.is_file() and copy.stat().st_size == len(data) and copy.read_bytes() == data):
        if claim(copy):
            write_atomically(copy, data)
        else:
            copy = source.with_stem(f"{source.stem}.{mark}-{next(numbers)}")
    return copy


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    parse = _from_csv if _is_csv(path) else json.loads
    data = read_limited(path, MAX_BYTES)
    try:
        result = parse(decode(data))
        version = result["format"]
    except (ValueError, LookupError, TypeError, RecursionError, csv.Error) as error:
        raise ValueError(
            f"{path} is not a result file of ud-cdma, or is damaged: {problem(error)}"
        ) from None
    if version not in range(1, FORMAT + 1):
        raise ValueError(
            f"{path} has format {version!r}, and this version reads formats 1 to {FORMAT}: "
            "a newer gr-ud_cdma may read it"
        )
    return dict(result)


def problem(error: Exception) -> str:
    return f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)


def _is_csv(path: str | os.PathLike[str]) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv"):
        raise ValueError(f"{path}: the name of a result file must end in .json or .csv")
    return suffix == ".csv"


def _to_csv(result: dict[str, Any]) -> str:
    first, *others = result["points"]
    columns = dict.fromkeys(key for point in result["points"] for key in point)
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, *_OF_THE_SWEEP], lineterminator="\n")
    writer.writeheader()
    for row in ({**first, **{key: result[key] for key in _OF_THE_SWEEP}}, *others):
        writer.writerow({key: _to_cell(value) for key, value in row.items() if value is not None})
    return text.getvalue()


def _to_cell(value: Any) -> str:
    if not isinstance(value, str):
        return json.dumps(value)
    return f"'{value}" if _FORMULA.match(value) else value


def _from_csv(text: str) -> dict[str, Any]:
    """Also as a spreadsheet saves it again: with a title, other separators, or rows sorted."""
    header = _HEADER.search(text := re.sub(r"\r\n?", "\n", text))
    if not header:
        raise ValueError("no row names the columns detector and ebn0_db")
    csv.field_size_limit(MAX_BYTES)  # the matrices are in one cell
    rows = csv.reader(io.StringIO(text[header.start() :]), delimiter=header[1])
    keys = [key.strip().lower() for key in next(rows)]
    points = [
        {key: _from_cell(key, cell) for key, cell in zip(keys, row, strict=False) if cell.strip()}
        for row in rows
    ]
    shared = {key: point[key] for point in points for key in _OF_THE_SWEEP if key in point}
    return {**shared, "points": [point for point in points if "detector" in point]}


def _from_cell(key: str, cell: str) -> Any:
    """What is neither JSON nor a number stays text, and is refused only where it is needed."""
    cell = cell.strip()
    if key == "detector":
        return cell.removeprefix("'") if _FORMULA.match(cell) else cell
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) and key != "ebn0_db":
        return cell  # thousands or thousandths?
    try:
        return json.loads(cell if cell[0] in "[{" else cell.replace(",", "."))
    except ValueError:
        return cell

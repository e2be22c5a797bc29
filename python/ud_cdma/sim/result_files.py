# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files: JSON, or CSV with the same contents. docs/sweeps.md has the format."""

from __future__ import annotations

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from ..codes.storage import read_limited, write_atomically

FORMAT = 1
MAX_BYTES = 256 * 2**20

_TEXT_COLUMNS = ("code", "channel", "detector", "ber_text")
_OF_THE_SWEEP = ("format", "complete", "software", "parameters")  # in the first row of a CSV


def to_json(result: dict[str, Any]) -> str:
    """One line for each point."""
    head = [f' "{key}": {json.dumps(value)},\n' for key, value in result.items() if key != "points"]
    points = ",\n".join(f"  {json.dumps(point)}" for point in result["points"])
    return f'{{\n{"".join(head)} "points": [\n{points}\n ]\n}}\n'


def write(path: str | os.PathLike[str], result: dict[str, Any]) -> None:
    write_atomically(path, (_to_csv if _is_csv(path) else to_json)(result).encode())


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    parse = _from_csv if _is_csv(path) else json.loads
    data = read_limited(path, MAX_BYTES)
    try:
        result = parse(data.decode("utf-8-sig"))
        version = result["format"]
    except (ValueError, LookupError, TypeError, RecursionError, csv.Error):
        raise ValueError(f"{path} is not a result file of ud-cdma, or is damaged") from None
    if version != FORMAT:
        raise ValueError(
            f"{path} has format {version!r}, and this version reads format {FORMAT}: "
            "a newer gr-ud_cdma may read it"
        )
    return dict(result)


def _is_csv(path: str | os.PathLike[str]) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".csv"):
        raise ValueError(f"{path}: the name of a result file must end in .json or .csv")
    return suffix == ".csv"


def _to_csv(result: dict[str, Any]) -> str:
    first, *others = result["points"]
    first = {**first, **{key: result[key] for key in _OF_THE_SWEEP}}
    text = io.StringIO()
    writer = csv.DictWriter(text, list(first), lineterminator="\n")
    writer.writeheader()
    for row in (first, *others):
        writer.writerow(
            {
                key: value if key in _TEXT_COLUMNS or value is None else json.dumps(value)
                for key, value in row.items()
            }
        )
    return text.getvalue()


def _from_csv(text: str) -> dict[str, Any]:
    csv.field_size_limit(max(csv.field_size_limit(), 2**20))  # the largest matrix fits
    points = [
        {
            key: cell if key in _TEXT_COLUMNS else json.loads(cell)
            for key, cell in row.items()
            if cell
        }
        for row in csv.DictReader(io.StringIO(text))
    ]
    shared = {key: point[key] for point in points for key in _OF_THE_SWEEP if key in point}
    return {**shared, "points": points}

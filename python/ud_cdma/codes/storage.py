# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading and writing files without surprises."""

from __future__ import annotations

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_COMMENT = re.compile(r"#|%|//")
_CELL = re.compile(r'[^\s,;|"\ufeff\x1a]+')


def read_limited(path: str | os.PathLike[str], limit: int) -> bytes:
    """The contents of a file or pipe. More than `limit` bytes are refused without being read."""
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
            return data
    raise ValueError(f"{path} is too large: the limit is {limit // 2**20} MiB")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32. A byte b of any other encoding becomes the character U+DC00 + b."""
    return data.decode(json.detect_encoding(data), "surrogateescape")


def numbered_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that has any, without its comment."""
    for number, line in enumerate(text.splitlines(), 1):
        if cells := _CELL.findall(_COMMENT.split(line, maxsplit=1)[0]):
            yield number, cells


def draft_beside(target: Path) -> Path:
    """Where to write a file until it is whole."""
    # Cut, since a name may have 255 bytes and a character four.
    return target.with_name(f"{target.name[:50]}.{secrets.token_hex(4)}.part")


def publish(draft: Path, target: Path) -> None:
    """Puts it in the target's place in one step, with the mode of any old file."""
    with suppress(OSError):  # there may be no old file, or no modes on this disk
        shutil.copymode(target, draft)
    draft.replace(target)


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """After a crash or on a full disk, the file holds all of the old data or all of the new."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is not an ordinary file")
    draft = draft_beside(target)
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        publish(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()

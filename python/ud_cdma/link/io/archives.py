# SPDX-License-Identifier: GPL-3.0-or-later
"""The files in a zip archive, or in a tar archive that may be compressed, read where they lie."""

from __future__ import annotations

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

#: What the libraries raise, as late as any read. RuntimeError is zipfile's, for a password.
DAMAGE = tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError


class Member(NamedTuple):
    size: int
    open: Callable[[], Any]


def members_of(path: Path, files: ExitStack) -> dict[PurePosixPath, Member]:
    """The kind goes by the contents."""
    file = files.enter_context(path.open("rb"))
    if file.peek(2).startswith(b"PK\3\4"):
        zipped = files.enter_context(zipfile.ZipFile(file))
        return {
            PurePosixPath(each.filename): Member(each.file_size, partial(zipped.open, each))
            for each in zipped.infolist()
            if not each.is_dir()
        }
    tar = files.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    return {
        PurePosixPath(each.name): Member(each.size, partial(tar.extractfile, each))
        for each in tar
        if each.isfile()
    }

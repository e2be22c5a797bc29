# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and writes recordings, by their format. The path `-` is standard input or output."""

from __future__ import annotations

import hashlib
import io
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

from ..signals import Samples
from . import sigmf_files
from .names import GQRX
from .outputs import PIPE, names_stream, writing
from .samples import Encoding, Recording
from .wav import open_wav

RAW = {
    "cf32": Encoding("f", 4),
    "cs16": Encoding("i", 2),
    "cs8": Encoding("i", 1),
    "cu8": Encoding("u", 1),
}
WRITTEN = (*RAW, "sigmf-meta")
READ = (*WRITTEN, "sigmf", "wav")

_OTHER_SUFFIXES = {"cfile": "cf32", "fc32": "cf32", "sigmf-data": "sigmf-meta"}
_OTHER_SUFFIXES |= {"complex": "cf32", "complex16s": "cs8", "complex16u": "cu8"}  # URH's
_PACKED_SIGMF = re.compile(r"(?i)\.sigmf\.(gz|xz|zip)$")


def format_of(path: Path) -> str | None:
    """One of READ, if the name tells. A standard stream holds floats, by any name."""
    suffix = path.suffix.lower().removeprefix(".")
    if _PACKED_SIGMF.search(path.name):
        return "sigmf"
    if suffix in READ or suffix in _OTHER_SUFFIXES:
        return _OTHER_SUFFIXES.get(suffix, suffix)
    return "cf32" if _is_stream(path) or (suffix == "raw" and GQRX.search(path.name)) else None


@contextmanager
def open_recording(path: Path, form: str) -> Iterator[Recording]:
    _refuse_sigmf_pipe(path, form)
    if path != PIPE and form != "sigmf-meta":
        if not path.exists():
            raise FileNotFoundError(f"{path} does not exist")
        if path.is_file() and not path.stat().st_size:
            raise ValueError(f"{path} is empty")
    with ExitStack() as files:
        if form.startswith("sigmf"):
            opener = sigmf_files.open_archive if form == "sigmf" else sigmf_files.open_pair
            yield opener(path, files)
            return
        name = "the pipe" if path == PIPE else str(path)
        stream = sys.stdin.buffer if path == PIPE else files.enter_context(path.open("rb"))
        file = cast(io.BufferedIOBase, stream)
        yield open_wav(name, file) if form == "wav" else Recording(name, file, RAW[form])


def write_recording(
    path: Path, form: str, pieces: Iterable[Samples], metadata: dict[str, Any], *, force: bool
) -> None:
    """An old recording stays whole until the new one is. Only SigMF keeps the `metadata`."""
    if form in RAW:
        with writing([path], force=force) as (file,):
            for piece in pieces:
                file.write(RAW[form].encode(piece))
                file.flush()  # a pipe's reader may be waiting for this burst
        return
    _refuse_sigmf_pipe(path, form)
    data, meta = sigmf_files.pair_of(path)
    # The metadata goes first: its checksum shows if a crash left the old samples beside it.
    with writing([meta, data], force=force) as (text, file):
        digest = hashlib.sha512()
        for encoded in map(RAW["cf32"].encode, pieces):
            file.write(encoded)
            digest.update(encoded)
        fields = metadata["global"] | {"core:sha512": digest.hexdigest()}
        text.write(json.dumps(metadata | {"global": fields}, indent=2).encode() + b"\n")


def _is_stream(path: Path) -> bool:
    return names_stream(path, sys.stdin) or names_stream(path, sys.stdout)


def _refuse_sigmf_pipe(path: Path, form: str) -> None:
    if _is_stream(path) and not path.suffix and form.startswith("sigmf"):
        raise ValueError(f"format={form} needs files: a pipe takes {', '.join(RAW)}")

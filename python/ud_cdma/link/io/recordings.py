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
from typing import Any, BinaryIO, cast

from ..phy.signals import Samples
from . import sigmf_files
from .files import refuse_to_overwrite
from .samples import Encoding, Recording
from .wav import open_wav

PIPE = Path("-")
RAW = {
    "cf32": Encoding("f", 4),
    "cs16": Encoding("i", 2),
    "cs8": Encoding("i", 1),
    "cu8": Encoding("u", 1),
}
WRITTEN = (*RAW, "sigmf-meta")
READ = (*WRITTEN, "sigmf", "wav")

_OTHER_SUFFIXES = {"cfile": "cf32", "fc32": "cf32", "sigmf-data": "sigmf-meta"}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")  # date, time, frequency, rate


def format_of(path: Path) -> str | None:
    """One of READ, if the name tells."""
    suffix = path.suffix.lower().removeprefix(".")
    if path == PIPE or (suffix == "raw" and _GQRX.search(path.name)):
        return "cf32"
    return suffix if suffix in READ else _OTHER_SUFFIXES.get(suffix)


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
        recording = open_wav(name, file) if form == "wav" else Recording(name, file, RAW[form])
        if told := _GQRX.search(path.name):
            recording.freq, recording.rate = float(told[1]), float(told[2]) or None
        yield recording


def write_recording(
    path: Path, form: str, pieces: Iterable[Samples], metadata: dict[str, Any], *, force: bool
) -> None:
    """An old recording stays whole until the new one is. Only SigMF keeps the `metadata`."""
    if form in RAW:
        with _replacing(path, force) as file:
            for piece in pieces:
                file.write(RAW[form].encode(piece))
                file.flush()  # a pipe's reader may be waiting for this burst
        return
    _refuse_sigmf_pipe(path, form)
    data, meta = sigmf_files.pair_of(path)
    with _replacing(meta, force) as text, _replacing(data, force) as file:
        digest = hashlib.sha512()
        for encoded in map(RAW["cf32"].encode, pieces):
            file.write(encoded)
            digest.update(encoded)
        fields = metadata["global"] | {"core:sha512": digest.hexdigest()}
        text.write(json.dumps(metadata | {"global": fields}, indent=2).encode() + b"\n")
        text.flush()  # a full disk shows now, before anything is replaced
        file.flush()
        meta.resolve().unlink(missing_ok=True)  # it must never stand beside the new samples


def _refuse_sigmf_pipe(path: Path, form: str) -> None:
    if path == PIPE and form.startswith("sigmf"):
        raise ValueError(f"format={form} needs files: a pipe takes {', '.join(RAW)}")


@contextmanager
def _replacing(path: Path, force: bool) -> Iterator[BinaryIO]:
    if path == PIPE:
        if sys.stdout.isatty():
            raise ValueError("- would write samples to the terminal: pipe them into a program")
        yield sys.stdout.buffer
        return
    refuse_to_overwrite(path, force)
    if path.exists() and not path.is_file():  # a named pipe
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f"{target.name}.part")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that nothing else is lost, whatever appears beside them meanwhile."""

from __future__ import annotations

import io
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any, BinaryIO

from ...codes.storage import draft_beside, publish

PIPE = Path("-")


def refuse_to_overwrite(path: Path, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise FileExistsError(f"{path} exists: give --force to overwrite it")


def claim(*paths: Path) -> bool:
    """Creates them all, empty, or none if a name is taken. Of two programs, only one succeeds."""
    with ExitStack() as undo:
        for path in paths:
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                return False
            undo.callback(path.unlink)
        undo.pop_all()
    return True


def names_stream(path: Path, stream: IO[Any]) -> bool:
    """Whether it is a name for this standard stream, as - and /dev/stdout are for the output."""
    with suppress(OSError, ValueError):
        return path == PIPE or os.path.samestat(path.stat(), os.fstat(stream.fileno()))
    return False


@contextmanager
def writing(paths: Sequence[Path], *, force: bool) -> Iterator[list[BinaryIO]]:
    """Files that belong together. Old ones stay whole until all the new ones are."""
    drafts: dict[Path, Path] = {}  # by target

    def opened(path: Path) -> BinaryIO:
        is_output = names_stream(path, sys.stdout)
        _refuse_shared_stream(path, is_output)
        if is_output:
            # Python's own may be unbuffered, and then a signal cuts a write short.
            with suppress(io.UnsupportedOperation):
                return files.enter_context(open(sys.stdout.fileno(), "wb", closefd=False))
            return sys.stdout.buffer
        if path.is_fifo() or path.is_char_device():  # nothing there can be lost
            return files.enter_context(path.open("wb"))
        if path.exists() and not path.is_file():
            raise OSError(f"{path} is not an ordinary file")
        refuse_to_overwrite(path, force)
        target = Path(os.path.realpath(path))
        draft = draft_beside(target)
        try:
            file = files.enter_context(draft.open("xb"))
        except OSError as error:
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        drafts[target] = draft
        return file

    try:
        with ExitStack() as files:  # a full disk shows as they close, before anything is replaced
            yield list(map(opened, paths))
        _publish_all(drafts, force)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _refuse_shared_stream(path: Path, is_output: bool) -> None:
    if is_output and sys.stdout.isatty():
        raise ValueError(f"{path} would write samples to the terminal: pipe them into a program")
    with suppress(OSError):
        written = os.fstat(sys.stdout.fileno()) if is_output else path.stat()
        is_device = stat.S_ISCHR(written.st_mode)  # such as /dev/null
        if not is_device and os.path.samestat(written, os.fstat(sys.stderr.fileno())):
            raise ValueError(
                f"{path} is standard error too, whose messages would spoil the samples"
            )


def _publish_all(drafts: dict[Path, Path], force: bool) -> None:
    """In their order. If a name was taken meanwhile, all get a number, and that is an error."""
    targets = names = list(drafts)
    for number in count(1):
        if force or claim(*names):
            break
        names = [path.with_stem(f"{path.stem}.{number}") for path in targets]
    for draft, name in zip(drafts.values(), names, strict=True):
        publish(draft, name)
    if names != targets:
        raise FileExistsError(
            f"{targets[0]} appeared meanwhile, and is left alone: the recording is {names[0]}"
        )

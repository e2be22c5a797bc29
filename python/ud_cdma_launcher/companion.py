# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that GNU Radio Companion finds our blocks, and registers them with it."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from .copies import reinstall, remove_files
from .findings import IN_CONDA, IN_VENV, Finding, doctor_command, fault, note, ok, shell
from .probes import PACKAGES, Answer

_BLOCK_FILES = "ud_cdma_*.block.yml"
_KEY = "local_blocks_path"


def own_blocks() -> Path | None:
    """The folder of the block descriptions that came with this copy of the module."""
    for prefix in (PACKAGES, *PACKAGES.parents):
        folder = prefix / "share/gnuradio/grc/blocks"
        if any(folder.glob(_BLOCK_FILES)):
            return folder.resolve()
    return None


def check_companion(companion: Answer) -> Iterator[Finding]:
    """`companion` is that probe's answer."""
    if "error" in companion:
        command = "conda install -c conda-forge gnuradio-grc"  # only conda packages it apart
        yield note("Companion", f"does not import: {companion['error']}", command)
        return
    own = own_blocks()
    if own is None:
        yield fault("Companion", "this copy came without its block descriptions", reinstall())
        return
    if not _is_searched(own, companion["folders"]):
        yield fault(
            "Companion", f"the blocks in {own} are not on its path", doctor_command("--fix")
        )
        return

    wanted = {path.name: path.read_bytes() for path in own.rglob(_BLOCK_FILES)}
    yield ok("Companion", f"finds {len(wanted)} blocks in {own}")
    for folder in map(Path, companion["folders"]):
        found = sorted(folder.rglob(_BLOCK_FILES))
        if any(path.read_bytes() != wanted.get(path.name) for path in found):
            text = f"also reads a stale copy of the blocks, in {folder}"
            yield fault("Companion", text, remove_files(*found))
    if IN_VENV:
        text = "must be started by this Python, or it cannot import the module"
        yield note("Companion", text, shell(sys.executable, "-m", "gnuradio.grc"))


def check_gtk(gtk: Answer) -> Iterator[Finding]:
    """No fault, as arrays, sweeps and flowgraphs all run without Companion's window."""
    if "error" in gtk:
        command = "sudo apt-get install gir1.2-gtk-3.0 python3-gi-cairo"
        if IN_CONDA:
            command = "conda install -c conda-forge gtk3 pygobject"
        yield note("GTK", f"is missing, so Companion cannot start: {gtk['error']}", command)


def register(companion: Answer) -> Path | None:
    """Adds our blocks to the user's settings if need be. Returns the file, if it was changed."""
    own = own_blocks()
    if own is None or "error" in companion:
        return None
    folders = [folder for folder in companion[_KEY].split(os.pathsep) if folder]
    if _is_searched(own, folders + _lasting(companion["folders"])):
        return None

    settings = Path(companion["settings"]).resolve()  # through a link, which stays
    settings.parent.mkdir(parents=True, exist_ok=True)
    old = os.fsdecode(settings.read_bytes()) if settings.exists() else ""
    draft = settings.with_name(f".{settings.name}.{os.urandom(4).hex()}.tmp")
    with draft.open("xb") as file:
        file.write(os.fsencode(with_setting(old, os.pathsep.join([*folders, str(own)]))))
    if settings.exists():
        shutil.copymode(settings, draft)
    draft.replace(settings)
    return settings


def with_setting(text: str, value: str) -> str:
    """`text` with `local_blocks_path` set. Comments and order stay, as configparser's would not."""
    lines = text.splitlines(keepends=True)
    if lines and not lines[-1].endswith("\n"):
        lines[-1] += "\n"
    setting = f"{_KEY} = {value}"
    section, header = "", None
    for number, line in enumerate(lines):
        if match := re.match(r"\s*\[(.*?)\]", line):
            section = match[1].strip().lower()
            header = number if section == "grc" else header
        elif section == "grc" and (match := re.match(rf"(?i)\s*{_KEY}\s*=.*?(?=\s*(#|$))", line)):
            lines[number] = setting + line[match.end() :]
            return "".join(lines)
    if header is None:
        header = len(lines)
        lines.append("[grc]\n")
    lines.insert(header + 1, setting + "\n")
    return "".join(lines)


def _lasting(folders: list[str]) -> list[str]:
    """The folders that do not depend on this shell's GRC_BLOCKS_PATH."""
    passing = os.environ.get("GRC_BLOCKS_PATH", "").split(os.pathsep)
    return [folder for folder in folders if folder not in passing]


def _is_searched(blocks: Path, folders: list[str]) -> bool:
    searched = {Path(folder).resolve() for folder in folders}
    return not searched.isdisjoint([blocks, *blocks.parents])

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check of `doctor` reports, and the facts by which it words its commands."""

from __future__ import annotations

import os
import platform
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

IN_VENV = sys.prefix != sys.base_prefix
IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()
THIS_PYTHON = f"{platform.python_version()} at {sys.executable}"


@dataclass(frozen=True)
class Finding:
    status: str
    subject: str
    text: str
    command: str = ""

    def __str__(self) -> str:
        line = f"{self.status:<5} {self.subject:<10} {self.text}"
        return f"{line}\n{'':<17}$ {self.command}" if self.command else line


def ok(subject: str, text: str) -> Finding:
    return Finding("ok", subject, text)


def note(subject: str, text: str, command: str) -> Finding:
    """Worth knowing, but no fault."""
    return Finding("note", subject, text, command)


def fault(subject: str, text: str, command: str) -> Finding:
    return Finding("FAIL", subject, text, command)


def shell(*words: object) -> str:
    """A command that can be pasted, whatever its paths hold."""
    return shlex.join(str(word) for word in words)


def doctor_command(*options: str) -> str:
    """This very program again, which need not be the `ud-cdma` on PATH."""
    program = sys.argv[0]
    if os.path.basename(program) != "ud-cdma" or program == shutil.which("ud-cdma"):
        program = "ud-cdma"
    return shell(program, "doctor", *options)

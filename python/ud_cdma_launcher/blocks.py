# SPDX-License-Identifier: GPL-3.0-or-later
"""Why this Python has no blocks, and which Python has GNU Radio. The module's errors say it too."""

from __future__ import annotations

import os
import shutil
import sys
from functools import cache
from pathlib import Path

from . import probes
from .findings import IN_CONDA, IN_VENV, THIS_PYTHON, Finding, fault, note, shell

INSTALL_GNU_RADIO = (
    "conda install -c conda-forge gnuradio=3.10"
    if IN_CONDA
    else "sudo apt-get install --reinstall gnuradio gnuradio-dev"
)
_BASE_PYTHON = str(Path(sys.base_prefix, "bin", "python3"))


def left_out() -> bool:
    """Whether this copy was built for arrays alone."""
    built = {path.name.partition(".")[0] for path in probes.OWN_COPY.glob("_native*.so")}
    return built == {"_native"}


@cache
def why_no_blocks(error: str) -> str:
    """The message for `error`, which importing the compiled blocks has raised."""
    if left_out():
        finding = why_left_out()
        return f"the blocks {finding.text}. To get them:\n  $ {finding.command}"
    if "error" in (answer := probes.ask(probes.gnu_radio)):
        finding = why_no_gnu_radio(answer["error"])
        error = f"{finding.subject} {finding.text}"
    return f"the blocks do not load: {error}\nRun `ud-cdma doctor` for the remedy."


def why_left_out() -> Finding:
    if _imports_gnu_radio(sys.executable):
        pip = shell(sys.executable, "-m", "pip", "install", "--force-reinstall", "--no-deps", ".")
        text = "were not built into this copy, though this Python has GNU Radio"
        return note("Blocks", text, f"UD_CDMA_BLOCKS=1 {pip}  # in the source")
    text = f"need GNU Radio, which Python {THIS_PYTHON} lacks"
    if python := _gnu_radios_python():
        return note("Blocks", f"{text}. The Python that has it is {python}", install_on(python))
    then = "pip install .  # in the source" if IN_CONDA else install_on("/usr/bin/python3")
    return note("Blocks", f"{text}, as does every other here", f"{INSTALL_GNU_RADIO} && {then}")


def why_no_gnu_radio(error: str) -> Finding:
    """For a copy that has the blocks."""
    python = _gnu_radios_python()
    if IN_VENV and python == _BASE_PYTHON:
        text = f"{THIS_PYTHON} is in a virtual environment that cannot import GNU Radio"
        command = shell(python, "-m", "venv", "--system-site-packages", sys.prefix)
        return fault("Python", f"{text}, though {python} can: {error}", command)
    if python:
        text = f"{THIS_PYTHON} is the wrong one: GNU Radio was built for {python}"
        return fault("Python", text, install_on(python))
    return fault("GNU Radio", f"does not import in any Python here: {error}", INSTALL_GNU_RADIO)


def install_on(python: str) -> str:
    """The command that installs the module where it sees the packages of `python`."""
    venv = shell(python, "-m", "venv", "--system-site-packages")
    return f"{venv} ~/ud-cdma-venv && ~/ud-cdma-venv/bin/pip install .  # in the source"


def _gnu_radios_python() -> str | None:
    tool = shutil.which("gnuradio-config-info")
    folders = [os.path.dirname(os.path.realpath(tool))] if tool else []
    found = (shutil.which("python3", path=folder) for folder in folders + os.get_exec_path())
    others = (python for python in [_BASE_PYTHON, *found] if python and python != sys.executable)
    return next(filter(_imports_gnu_radio, dict.fromkeys(others)), None)


def _imports_gnu_radio(python: str) -> bool:
    return "error" not in probes.ask(probes.gnu_radio, python=python)

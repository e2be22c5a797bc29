# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the module's files, none of which imports it: which copy wins, and what it fits."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from .environment import pip_uninstall, sudo_for
from .findings import THIS_PYTHON, Finding, fault, note, ok, shell
from .probes import OWN_COPY, PACKAGES

# A binary names both in plain text.
_PYBIND11_TAG = rb"__pybind11_internals_(\w+?)__\0"
_RUNTIME_VERSION = rb"libgnuradio-runtime\.(?:so\.)?([\d.]*\d)"


def check_copies(gnuradio_path: list[str]) -> Iterator[Finding]:
    """`gnuradio_path` is `gnuradio.__path__`, in which the first copy wins."""
    folders = dict.fromkeys(Path(folder, "ud_cdma").resolve() for folder in gnuradio_path)
    copies = [copy for copy in folders if (copy / "__init__.py").is_file()]
    own = OWN_COPY.resolve()
    if not copies:
        yield fault("Module", f"there is no gnuradio/ud_cdma in {PACKAGES}", reinstall())
    elif own in copies[1:]:
        for other in copies[: copies.index(own)]:
            yield fault("Copies", f"a second copy, {other}, shadows {own}", _remove(other))
    else:
        yield ok("Module", str(copies[0]))
        for other in copies[1:]:
            yield note("Copies", f"other Pythons may import a second copy, {other}", _remove(other))
    for folder in folders:
        if folder.is_dir() and folder not in copies:
            text = f"{folder} is left from an uninstall, and can import as an empty module"
            yield (note if copies else fault)("Copies", text, _remove(folder))


def check_binary(gnu_radio_binary: Path) -> Iterator[Finding]:
    """Whether the compiled blocks were built for this Python, GNU Radio and pybind11."""
    fitting = [path for end in EXTENSION_SUFFIXES for path in OWN_COPY.glob(f"_native_blocks{end}")]
    if not fitting:
        built = ", ".join(path.name for path in OWN_COPY.glob("_native*.so")) or "missing"
        yield fault("Python", f"{THIS_PYTHON} cannot load the compiled part: {built}", reinstall())
        return

    binaries = fitting[0].read_bytes(), gnu_radio_binary.read_bytes()
    ours, theirs = (_find(_RUNTIME_VERSION, binary) for binary in binaries)
    if ours and theirs and ours != theirs:
        yield fault("GNU Radio", f"is {theirs}, but the module was built for {ours}", reinstall())
    ours, theirs = (_find(_PYBIND11_TAG, binary) for binary in binaries)
    if ours == theirs:
        yield ok("pybind11", f"ABI {ours}, as GNU Radio's")
    else:
        text = f"ABI {ours}, but GNU Radio's is {theirs}: use its pybind11 and compiler, not PyPI's"
        yield fault("pybind11", text, reinstall())


def reinstall() -> str:
    """The command that builds the module afresh and puts it where this copy is."""
    checkout = PACKAGES.parent.parent
    if PACKAGES.name == "stage" and (checkout / "run").is_file():
        build = shell(checkout / "run", "build")
        if PACKAGES.parent.name == "build-editable":
            build = shell(sys.executable, "-m", "pip", "install", "-e", checkout)
        return f"{shell('rm', '-r', PACKAGES.parent)} && {build}"
    if _from_pip(PACKAGES):
        pip = shell(sys.executable, "-m", "pip", "install", "--force-reinstall", "--no-deps", ".")
        return f"{pip}  # in the source"
    if _from_dpkg(OWN_COPY):
        then = "(cd build && cpack) && sudo dpkg -i build/gr-ud-cdma_*.deb"
    else:
        prefix = PACKAGES.parents[2] if len(PACKAGES.parents) > 2 else PACKAGES
        then = shell(*sudo_for(prefix), "cmake", "--install", "build", "--prefix", prefix)
    return f"rm -rf build && cmake -B build && cmake --build build && {then}  # in the source"


def remove_files(*paths: Path) -> str:
    """The command that removes files of another copy, by its package manager if it has one."""
    if _from_dpkg(paths[0]):
        return "sudo apt-get remove gr-ud-cdma"
    return shell(*sudo_for(paths[0].parent), "rm", "-r", *paths)


def _remove(copy: Path) -> str:
    site = copy.parents[1]
    return pip_uninstall("gr-ud_cdma", site) if _from_pip(site) else remove_files(copy)


def _from_pip(site: Path) -> bool:
    return any(site.glob("gr_ud_cdma-*.dist-info"))


def _from_dpkg(path: Path) -> bool:
    dpkg = shutil.which("dpkg-query")
    return bool(dpkg and subprocess.run([dpkg, "-S", path], capture_output=True).returncode == 0)


def _find(pattern: bytes, binary: bytes) -> str:
    match = re.search(pattern, binary)
    return match[1].decode() if match else ""

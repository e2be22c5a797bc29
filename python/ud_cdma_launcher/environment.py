# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of what the module stands on: Python, GNU Radio, NumPy and the other libraries."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from . import blocks
from .findings import IN_CONDA, IN_VENV, THIS_PYTHON, Finding, fault, note, ok, shell
from .probes import Answer


def check_gnu_radio(gnu_radio: Answer, folders: list[Path]) -> Iterator[Finding]:
    """`gnu_radio` is that probe's answer, and `folders` is where Python looks for packages."""
    numpy = check_numpy(folders)
    if "error" not in gnu_radio:
        yield ok("Python", THIS_PYTHON)
        yield _check_version(gnu_radio["version"])
        yield numpy
    elif numpy.command and _site_of("gnuradio/gr", folders):
        yield numpy
    else:
        yield blocks.why_no_gnu_radio(gnu_radio["error"])


def check_libraries(answer: Answer) -> Iterator[Finding]:
    if "error" in answer:
        yield fault("Libraries", answer["error"], _install(["matplotlib", "scipy"]))
        return
    broken = dict(answer["broken"])
    no_sigmf, no_soapy = broken.pop("sigmf", None), broken.pop("SoapySDR", None)
    if broken:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in broken.items())
        yield fault("Libraries", reasons, _install(list(broken)))
    else:
        yield ok("Libraries", "Click, cloudpickle, Matplotlib, SciPy and tqdm import")
    if no_sigmf:  # Debian does not package it
        guard = [] if IN_VENV or IN_CONDA else ["--user", "--break-system-packages"]
        command = shell(sys.executable, "-m", "pip", "install", *guard, "sigmf")
        yield note("Libraries", "without sigmf, SigMF metadata is not validated", command)
    if no_soapy:  # PyPI does not have it
        yield _soapy_note()


def pip_uninstall(package: str, site: Path) -> str:
    """The command that removes what pip put in the folder `site`."""
    if IN_VENV and Path(sys.prefix) in site.parents:
        return shell(sys.executable, "-m", "pip", "uninstall", package)
    python = Path(sys.base_prefix, "bin", "python3")
    guard = [] if IN_CONDA else ["--break-system-packages"]
    return shell(*sudo_for(site), python, "-m", "pip", "uninstall", *guard, package)


def sudo_for(path: Path) -> list[str]:
    return [] if os.access(path, os.W_OK) else ["sudo"]


def _soapy_note() -> Finding:
    text = "radios need SoapySDR's Python module, which pip cannot supply"
    if IN_CONDA:
        return note("Libraries", text, "conda install -c conda-forge soapysdr")
    command = "sudo apt-get install python3-soapysdr"
    if not any(folder.startswith("/usr/lib/python3/") for folder in sys.path):
        text += ", and this Python does not see Debian's"
        command += f" && {blocks.install_on('/usr/bin/python3')}"
    return note("Libraries", text, command)


def _check_version(version: str) -> Finding:
    if re.match(r"v?3\.10\b", version):
        return ok("GNU Radio", version)
    return fault("GNU Radio", f"{version}, but the module is for 3.10", blocks.INSTALL_GNU_RADIO)


def check_numpy(folders: list[Path], *, for_gnu_radio: bool = True) -> Finding:
    site = _site_of("numpy", folders)
    if site is None:
        return fault("NumPy", "is not installed", _install(["numpy"]))
    used = _numpy_version(site)
    wanted = _numpy_version(_site_of("gnuradio/gr", folders) or site) if for_gnu_radio else used
    if not used or not wanted or used.split(".")[0] == wanted.split(".")[0]:
        return ok("NumPy", used or f"in {site}")

    if site in map(Path, os.environ.get("PYTHONPATH", "").split(os.pathsep)):
        rest = [part for part in os.environ["PYTHONPATH"].split(os.pathsep) if Path(part) != site]
        command = shell("export", f"PYTHONPATH={os.pathsep.join(rest)}")
    elif IN_VENV:  # naming SciPy and Matplotlib makes pip choose ones that fit
        pin = "numpy=={}.{}.*".format(*wanted.split("."))
        command = shell(sys.executable, "-m", "pip", "install", pin, "scipy", "matplotlib")
    else:
        command = pip_uninstall("numpy", site)
    return fault("NumPy", f"{used} in {site} hides {wanted}, which GNU Radio needs", command)


def _site_of(package: str, folders: list[Path]) -> Path | None:
    return next((site for site in folders if (site / package / "__init__.py").is_file()), None)


def _numpy_version(site: Path) -> str:
    return next((d.version for d in metadata.distributions(name="numpy", path=[str(site)])), "")


def _install(packages: list[str]) -> str:
    if IN_VENV:  # the pin keeps pip from laying a new NumPy over GNU Radio's
        numpy = next((f"numpy=={d.version}" for d in metadata.distributions(name="numpy")), "numpy")
        return shell(sys.executable, "-m", "pip", "install", numpy, *packages)
    if IN_CONDA:
        return shell("conda", "install", "-c", "conda-forge", *packages)
    return shell("sudo", "apt-get", "install", *(f"python3-{name}" for name in packages))

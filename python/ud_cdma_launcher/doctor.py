# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma doctor`: runs the checks from the ground up, and prints what they find."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import blocks, companion, copies, environment, probes
from .findings import THIS_PYTHON, Finding, fault, ok


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="ud-cdma doctor",
        description="Checks the install and decodes a few symbols. "
        "Each fault comes with the command that mends it.",
    )
    parser.add_argument(
        "--fix",
        action="store_true",
        help="register the blocks with GNU Radio Companion, keeping your other settings",
    )
    faults = 0
    for finding in _examine(fix=parser.parse_args(arguments).fix):
        print(finding, flush=True)
        faults += finding.status == "FAIL"
    if faults:
        print(f"\n{faults} to mend. Then run this again.")
    elif blocks.left_out():
        print("\nArrays, sweeps and recordings work. The GNU Radio blocks are NOT installed.")
    else:
        print("\nAll is well.")
    return 1 if faults else 0


def _examine(*, fix: bool) -> Iterator[Finding]:
    folders = [Path(folder) for folder in probes.ask(probes.search_path).get("folders", [])]
    off_path = probes.PACKAGES.resolve() not in [folder.resolve() for folder in folders]
    ask = partial(probes.ask, add=off_path)

    gnu_radio = None if blocks.left_out() else ask(probes.gnu_radio)
    if gnu_radio is None:
        yield ok("Python", THIS_PYTHON)
        yield environment.check_numpy(folders, for_gnu_radio=False)
    else:
        yield from environment.check_gnu_radio(gnu_radio, folders)
        if "error" in gnu_radio:
            return
    yield from environment.check_libraries(ask(probes.libraries))

    if off_path:
        command = f"export PYTHONPATH={shlex.quote(str(probes.PACKAGES))}"
        command += f'{os.pathsep}"$PYTHONPATH"' if os.environ.get("PYTHONPATH") else ""
        yield fault("Module", "Python and Companion do not look where it is installed", command)
    files = list(copies.check_copies(ask(probes.gnuradio_package).get("path", [])))
    if gnu_radio and probes.OWN_COPY.is_dir():
        files += copies.check_binary(Path(gnu_radio["binary"]))
    yield from files

    if gnu_radio:
        if fix:
            yield from _register(ask(probes.companion))
        yield from companion.check_companion(ask(probes.companion))
        yield from companion.check_gtk(ask(probes.gtk))

    if all(finding.status != "FAIL" for finding in files):  # or it would be the same fault again
        subject, probe = ("Flowgraph", probes.flowgraph) if gnu_radio else ("Arrays", probes.arrays)
        yield from _try_the_module(subject, ask(probe))
    if gnu_radio is None:
        yield blocks.why_left_out()


def _register(answer: probes.Answer) -> Iterator[Finding]:
    try:
        if settings := companion.register(answer):
            yield Finding("fixed", "Companion", f"registered the blocks in {settings}")
    except OSError as error:
        command = f"export GRC_BLOCKS_PATH={shlex.quote(str(companion.own_blocks()))}"
        yield fault("Companion", f"its settings cannot be changed: {error}", command)


def _try_the_module(subject: str, run: probes.Answer) -> Iterator[Finding]:
    if "error" in run:
        yield fault(subject, run["error"], copies.reinstall())
        return
    yield ok("SIMD", run["simd"])
    text = f"version {run['version']} decoded {run['right']} of {run['sent']} bits from 33 users"
    if run["right"] == run["sent"]:
        yield ok(subject, text)
    else:
        yield fault(subject, text, copies.reinstall())

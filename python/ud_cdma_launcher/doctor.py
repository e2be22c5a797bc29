# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma doctor`: runs the checks from the ground up, and prints what they find."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from . import companion, copies, environment, probes
from .findings import Finding, fault, ok


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="ud-cdma doctor",
        description="Checks the install and runs a short flowgraph. "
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
    print(f"\n{faults} to mend. Then run this again." if faults else "\nAll is well.")
    return 1 if faults else 0


def _examine(*, fix: bool) -> Iterator[Finding]:
    folders = [Path(folder) for folder in probes.ask(probes.search_path).get("folders", [])]
    off_path = probes.PACKAGES.resolve() not in [folder.resolve() for folder in folders]
    ask = partial(probes.ask, add=off_path)

    gnu_radio = ask(probes.gnu_radio)
    yield from environment.check_gnu_radio(gnu_radio, folders)
    if "error" in gnu_radio:
        return
    yield from environment.check_libraries(ask(probes.libraries))

    if off_path:
        command = f"export PYTHONPATH={shlex.quote(str(probes.PACKAGES))}"
        command += f'{os.pathsep}"$PYTHONPATH"' if os.environ.get("PYTHONPATH") else ""
        yield fault("Module", "Python and Companion do not look where it is installed", command)
    files = list(copies.check_copies(gnu_radio["path"]))
    if copies.OWN_COPY.is_dir():
        files += copies.check_binary(copies.OWN_COPY, Path(gnu_radio["binary"]))
    yield from files

    if fix:
        yield from _register(ask(probes.companion))
    yield from companion.check_companion(ask(probes.companion))
    yield from companion.check_gtk(ask(probes.gtk))

    if all(finding.status != "FAIL" for finding in files):  # or it would be the same fault again
        yield from _try_the_module(ask(probes.flowgraph))


def _register(answer: probes.Answer) -> Iterator[Finding]:
    try:
        if settings := companion.register(answer):
            yield Finding("fixed", "Companion", f"registered the blocks in {settings}")
    except OSError as error:
        command = f"export GRC_BLOCKS_PATH={shlex.quote(str(companion.own_blocks()))}"
        yield fault("Companion", f"its settings cannot be changed: {error}", command)


def _try_the_module(run: probes.Answer) -> Iterator[Finding]:
    if "error" in run:
        yield fault("Flowgraph", run["error"], copies.reinstall())
        return
    yield ok("SIMD", run["simd"])
    text = f"version {run['version']} decoded {run['right']} of {run['sent']} bits from 33 users"
    if run["right"] == run["sent"]:
        yield ok("Flowgraph", text)
    else:
        yield fault("Flowgraph", text, copies.reinstall())

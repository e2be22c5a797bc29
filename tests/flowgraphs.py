# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles .grc files with grcc and runs them, as a user would.

`grcc -r` exits 0 when the flowgraph dies, and the script's first line names any Python, so the
script is run here, and judged by its exit code and by what it prints.
"""

import contextlib
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"

_SLOW_START = "nothing is counted yet"  # a busy machine earns this; a stuck flowgraph times out
_COMPLAINT = re.compile(r"Traceback|Exception|:(error|fatal|critical|warning):|terminate called")

# Runs the script's own main(), and presses Ctrl-C once the condition holds.
_RUN_UNTIL = """
import os, runpy, signal, sys, threading, time
condition, sys.argv = sys.argv[1], sys.argv[2:]
sys.path.insert(0, os.path.dirname(sys.argv[0]))
main = runpy.run_path(sys.argv[0])["main"]

def interrupt(top):
    try:
        while signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:  # main() is not ready yet
            time.sleep(0.1)
        while not eval(condition, {"top": top}):
            time.sleep(0.1)
    finally:
        os.kill(os.getpid(), signal.SIGINT)

def watched(**parameters):
    top = main.__defaults__[0](**parameters)
    threading.Thread(target=interrupt, args=[top], daemon=True).start()
    return top

main(watched)
"""


def environment(**extra):
    """In which Companion finds this checkout's blocks."""
    return {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), **extra}


def compile_grc(path, folder):
    """The script that grcc writes in `folder`; for C++, the folder of sources."""
    importlib.import_module("gnuradio.grc")  # without GNU Radio, this skips the test
    command = [sys.executable, shutil.which("grcc"), "-o", str(folder), str(path)]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120)
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in output, output
    return Path(re.findall(r">>> Generating: (.*)", output)[-1])


@contextlib.contextmanager
def virtual_screen(size="1600x1000"):
    """Yields the DISPLAY of a new X server."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@contextlib.contextmanager
def _screen_for(script):
    if "Qt.QApplication" not in script.read_text():
        yield {}
    elif shutil.which("Xvfb"):
        with virtual_screen() as display:
            yield {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    else:
        yield {"QT_QPA_PLATFORM": "offscreen"}


def run_script(script, *arguments, until=None, allow=None, timeout=120):
    """Runs a compiled flowgraph in its folder, and returns its standard output.

    It fails on a non-zero exit code, a traceback, or a logged warning or error.

    Args:
        until: for a flowgraph that does not end by itself, an expression in `top`, such as
            "top.ber_sink.bits() > 1e5". Once it is true, the flowgraph gets Ctrl-C.
        allow: a regular expression for the lines of complaint that are expected.
    """
    driver = [] if until is None else ["-c", _RUN_UNTIL, until]
    with _screen_for(script) as screen:
        done = subprocess.run(
            [sys.executable, *driver, str(script), *map(str, arguments)],
            cwd=script.parent,
            env=environment(XDG_CONFIG_HOME=str(script.parent), **screen),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    output = done.stdout + done.stderr
    lines = [line for line in output.splitlines() if _SLOW_START not in line]
    complaints = filter(_COMPLAINT.search, lines)
    assert not [line for line in complaints if not (allow and re.search(allow, line))], output
    assert done.returncode == 0, f"exit code {done.returncode}\n{output}"
    return done.stdout


def run_grc(path, folder, *arguments, **options):
    """`compile_grc`, then `run_script`."""
    return run_script(compile_grc(path, folder), *arguments, **options)


def write_grc(path, blocks, wires, **options):
    """A flowgraph with no GUI. `blocks` is {name: (id, parameters)}; a wire is "a:0 b:1"."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": path.stem, "generate_options": "no_gui", "run_options": "run", **options}
    data = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": key, "parameters": parameters, "states": states}
            for name, (key, parameters) in blocks.items()
        ],
        "connections": [
            [part for end in wire.split() for part in f"{end}:0".split(":")[:2]] for wire in wires
        ],
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(data))
    return path


def reported_ber(output):
    """Each detector's BER, by label, from the report that a BER Sink printed."""
    bits = int(re.search(r"BER over (\d+) bits", output)[1])
    lines = re.findall(r"^  (\S.*?): (\d+) errors", output, re.MULTILINE)
    return {label: int(errors) / bits for label, errors in lines}

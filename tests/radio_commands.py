# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `ud-cdma tx` and `rx` in this process, on 4x5 and five files in the current folder."""

import json
import time
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from gnuradio.ud_cdma.cli import main

CONTENTS = [np.random.default_rng(size).bytes(size) for size in (1000, 0, 1, 242, 243)]
FILES = "in0 in1 in2 in3 in4"
PLAIN = "--in-step --codec none"  # bursts of one length, which a little damage spoils


def write_files():
    for user, data in enumerate(CONTENTS):
        Path(f"in{user}").write_bytes(data)


def run(line, status=0, pipe=None):
    command, *rest = line.split()
    arguments = [command, "--code", "4x5", *rest]
    result = CliRunner().invoke(main, arguments, input=pipe, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def report(line, status=0):
    output = run(f"{line} --json", status)
    return json.JSONDecoder().raw_decode(output, output.index("{"))[0]


def received():
    return [Path(f"out/user_{user}.bin").read_bytes() for user in range(5)]


def recorded(options="", files=FILES):
    run(f"tx --to sent.cf32 --force {options} {files}")
    return np.fromfile("sent.cf32", "c8")


def wait_for(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def finish(process):
    """Its status, output and errors."""
    out, err = (text.decode() for text in process.communicate(timeout=200))
    assert "Traceback" not in err, err
    return process.returncode, out, err


def samples_sent(cable):
    return sum(path.stat().st_size for path in cable.glob("*[0-9]")) // 8

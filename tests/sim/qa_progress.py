# SPDX-License-Identifier: GPL-3.0-or-later
"""The progress bar, beside forked workers."""

import subprocess
import sys

DISMISSED_WHILE_IT_WARNS = """
import os, sys, warnings
from gnuradio.ud_cdma.sim.progress import progress_bar

parent, write = os.getpid(), sys.stderr.write
sys.stderr.write = lambda text: write(text) if os.getpid() == parent else os._exit(0)
with progress_bar():
    if os.fork() == 0:
        warnings.warn("from a detector")
    os.wait()
print("ended")
"""


def test_a_worker_that_ends_in_the_middle_of_a_warning_does_not_hang_the_sweep():
    command = [sys.executable, "-c", DISMISSED_WHILE_IT_WARNS]
    assert subprocess.run(command, capture_output=True, text=True, timeout=60).stdout == "ended\n"

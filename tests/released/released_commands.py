# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `ud-cdma` in this process, which saves an import for each command."""

import contextlib
import io
import sys
from unittest import mock

import ud_cdma_launcher

START = [sys.executable, "-c", "import ud_cdma_launcher; ud_cdma_launcher.main()"]  # for a process


def ud_cdma(line):
    """The standard output of a command that must succeed."""
    with (
        mock.patch.object(sys, "argv", ["ud-cdma", *line.split()]),
        mock.patch.object(sys, "path", list(sys.path)),  # a user's detector adds its folder
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        try:
            ud_cdma_launcher.main()
        except SystemExit as end:
            assert not end.code, f"ud-cdma {line}\n{output.getvalue()}"
    return output.getvalue()

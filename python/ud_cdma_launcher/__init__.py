# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts `ud-cdma`. It lives outside the module, so that it runs when the module cannot import."""

import sys


def main() -> None:
    if sys.argv[1:2] == ["doctor"]:
        from . import doctor

        sys.exit(doctor.main(sys.argv[2:]))

    try:
        import click
        from gnuradio.ud_cdma.cli import main as commands
    except Exception as error:  # a NumPy that does not fit raises more than ImportError
        hint = "" if "doctor" in str(error) else "\nRun `ud-cdma doctor` to find the cause."
        sys.exit(f"Error: {error}{hint}")
    # Only for the list in --help: the command itself was started above.
    commands.add_command(click.Command("doctor", help="Check the install, and say how to mend it."))
    commands(prog_name="ud-cdma")

"""Starts `ud-cdma`. It lives outside the module, so that it runs when the module cannot import."""

import sys


def main() -> None:
    try:
        from gnuradio.ud_cdma.cli import main as commands
    except ImportError as error:
        sys.exit(f"Error: {error}")
    commands(prog_name="ud-cdma")

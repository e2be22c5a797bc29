# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma`: argument parsing and printing. Each command is `command` in the module of its name."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

import click

from .. import __version__


class _Commands(click.Group):
    """Imports a command only when it is used, and shows bad input as a message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = {module.name for module in pkgutil.iter_modules(__path__)}
        return sorted({name for name in names if not name.startswith("_")} | set(self.commands))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands or cmd_name not in self.list_commands(ctx):
            return super().get_command(ctx, cmd_name)
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # Click ends quietly
        except (ValueError, OSError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ud-cdma")
def main() -> None:
    """Overloaded CDMA with uniquely decodable codes."""

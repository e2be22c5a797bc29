# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma`: argument parsing and printing. Each command is `command` in the module of its name."""

from __future__ import annotations

import importlib
import pkgutil
import warnings
from collections import Counter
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

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            _warn_of_repeats(click.Context(command, ctx, resilient_parsing=True), rest)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", UserWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # Click ends quietly
        except (ValueError, OSError, ImportError) as error:
            raise click.ClickException(str(error)) from error


def _show_warning(message: Warning | str, *place: Any, **more: Any) -> None:
    """As one line, without Python's file and line."""
    click.echo(f"Warning: {message}", err=True)


def _warn_of_repeats(ctx: click.Context, args: list[str]) -> None:
    """Click keeps the last value of an option that takes only one, without a word."""
    _, _, given = ctx.command.make_parser(ctx).parse_args(list(args))
    for option, times in Counter(given).items():
        if times > 1 and isinstance(option, click.Option) and not option.multiple | option.is_flag:
            message = f"{option.opts[0]} is given {times} times, and only the last counts"
            warnings.warn(message, stacklevel=1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ud-cdma")
def main() -> None:
    """Overloaded CDMA with uniquely decodable codes."""

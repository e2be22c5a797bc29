# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the interface of the module that is installed: Python names, GRC blocks and flags."""

import contextlib
import inspect
import io
import pkgutil
import re
import sys
from pathlib import Path
from unittest import mock

import ud_cdma_launcher
from gnuradio import gr, ud_cdma
from gnuradio.grc.core.platform import Platform

HERE = Path(__file__).resolve().parent
DATA = HERE / "data"
STAGE = Path(ud_cdma.__file__).parents[2]


def find(name):
    """`name` is such as "codes:Code.load", below gnuradio.ud_cdma."""
    module, _, inside = name.partition(":")
    return pkgutil.resolve_name(f"gnuradio.ud_cdma.{module}".rstrip(".") + f":{inside}")


def parameters(function):
    """[name, kind] for each, and the default if it has one: None unless it is a plain value."""
    return [
        [each.name, each.kind.name]
        + (
            []
            if each.default is each.empty
            else [each.default if isinstance(each.default, (int, float, str)) else None]
        )
        for each in inspect.signature(function).parameters.values()
    ]


def flags(command):
    """Those that `ud-cdma COMMAND --help` lists, and whether each takes a value."""
    with (
        mock.patch.object(sys, "argv", ["ud-cdma", *command.split(), "--help"]),
        contextlib.redirect_stdout(io.StringIO()) as text,
        contextlib.suppress(SystemExit),
    ):
        ud_cdma_launcher.main()
    entries = re.findall(r"^  (-\S+(?: \S+)*)", text.getvalue(), re.MULTILINE)
    return {
        flag: not entry.split()[-1].startswith("-")
        for entry in entries
        for flag in re.findall(r"(?<!\S)--?[a-z][\w-]*", entry)
    }


def companion():
    """GNU Radio Companion's core, with the blocks of this build."""
    needs_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters  # later 3.10
    prefix = {"install_prefix": gr.prefix()} if needs_prefix else {}
    platform = Platform(version=gr.version(), prefs=gr.prefs(), **prefix)
    staged = STAGE / "share/gnuradio/grc/blocks"
    blocks = staged.resolve() if staged.exists() else HERE.parents[1] / "grc"
    platform.build_library([*platform.config.block_paths, str(blocks)])
    return platform


def placed(platform, block_id):
    """A flowgraph with an 8x13 UD Code, and a new block in it."""
    flowgraph = platform.make_flow_graph()
    code = flowgraph.new_block("ud_cdma_code")
    code.params["id"].set_value("code")
    code.params["chips"].set_value("8")
    block = flowgraph.new_block(block_id)
    block.params["id"].set_value("placed")
    return flowgraph, block


def ports(flowgraph, block, setting):
    """The visible ports with `setting`, such as "gains_port=True"; "" is the defaults."""
    name, _, value = setting.partition("=")
    parameter = block.params[name or "comment"]
    before = parameter.get_value()
    parameter.set_value(value)
    flowgraph.rewrite()
    found = {
        f"{side} {port.key}": {"type": [port.dtype, port.vlen], "optional": bool(port.optional)}
        for side, listed in (("in", block.sinks), ("out", block.sources))
        for port in listed
        if not port.hidden
    }
    parameter.set_value(before)
    return found

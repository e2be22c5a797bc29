# SPDX-License-Identifier: GPL-3.0-or-later
"""Copies the package's algorithms into the Embedded Python Blocks of a flowgraph.

A block's code is written by hand down to its first heading, such as

    # ---- From ud_cdma/channels/awgn.py: add_noise, complex_normal

What follows a heading is replaced with the definitions that it names.
"""

from __future__ import annotations

import ast
import re
import textwrap
from pathlib import Path

import yaml

_PYTHON = Path(__file__).resolve().parents[1] / "python"
_HEADING = re.compile(r"^(# ---- From (\S+): (.*))$", re.MULTILINE)


def definition(path: str, name: str) -> str:
    """The lines of a top-level function, class or constant."""
    source = (_PYTHON / path).read_text()
    for node in ast.parse(source).body:
        if name in (getattr(node, "name", ""), *map(ast.unparse, getattr(node, "targets", ()))):
            first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            return "\n".join(source.splitlines()[first - 1 : node.end_lineno])
    raise LookupError(f"{path} has no {name}: change its heading in examples/embedded_*.grc")


def refreshed_code(code: str) -> str:
    parts = [_HEADING.split(code)[0].rstrip()]
    for heading, path, names in _HEADING.findall(code):
        parts += [heading, *(definition(path, name) for name in names.split(", "))]
    return "\n\n\n".join(parts) + "\n"


def refreshed(flowgraph: str) -> str:
    """Only the code changes. It becomes a YAML literal, which reads as code in a diff."""
    tokens = [each for each in yaml.scan(flowgraph) if isinstance(each, yaml.ScalarToken)]
    codes = [tokens[i + 1] for i, key in enumerate(tokens) if key.value == "_source_code"]
    for code in reversed(codes):
        literal = "|\n" + textwrap.indent(refreshed_code(code.value), 6 * " ")
        before, after = flowgraph[: code.start_mark.index], flowgraph[code.end_mark.index :]
        flowgraph = before + literal + after.lstrip("\n")
    return flowgraph

# SPDX-License-Identifier: GPL-3.0-or-later
"""The package imports in the one direction that docs/architecture.md gives."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from flowgraphs import ROOT

PACKAGE = ROOT / "python" / "ud_cdma"


def depths():
    """How far down the manual's table each module is."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    section = page.split("## Imports point one way")[1].split("##")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {name: depth for depth, row in enumerate(rows) for name in re.findall(r"[\w.]+", row)}


def imports():
    """From each module to those that it imports, inside functions too."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py*")
        if path.suffix != ".pyc"
    }
    modules = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        package = name if path.stem == "__init__" else name.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    whole = f"{source}.{alias.name}"
                    if alias.name != "__version__":
                        graph[name].add(whole if whole in modules else source)
    return graph


def test_each_module_imports_only_from_below():
    depth = depths()

    def layer(module):
        return max((row for row in depth if f"{module}.".startswith(f"ud_cdma.{row}.")), key=len)

    graph = imports()
    del graph["ud_cdma"]
    upward = [
        (module, other)
        for module, others in graph.items()
        for other in others
        if layer(other) != layer(module) and depth[layer(other)] <= depth[layer(module)]
    ]
    assert not upward


def test_no_modules_import_each_other_in_a_circle():
    """Inside a package too, and even for a type's name or inside a function."""
    TopologicalSorter(graph := imports()).prepare()  # raises CycleError, which lists the circle
    assert "ud_cdma.sim.plots" in graph["ud_cdma.sim.results"]


def test_the_blocks_import_without_the_other_libraries():
    script = "import sys, gnuradio.ud_cdma; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "click", "tqdm", "sigmf", "distributed", "PyQt5"}

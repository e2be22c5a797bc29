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
    graph["ud_cdma._blocks"].discard("ud_cdma._native_blocks")  # its own compiled half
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


def loaded_by(script):
    """The modules, and the libraries by their paths."""
    script += "\nimport sys; print(*sys.modules, open('/proc/self/maps').read())"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_only_the_blocks_import_gnu_radio():
    """Others may inside a function that runs a flowgraph."""
    of_blocks = re.compile(r"ud_cdma\.(_?blocks|pyblocks|qtgui|_native_blocks)\b")
    names = sorted(name for name in imports() if not of_blocks.match(name))
    assert {"ud_cdma.cli.rx", "ud_cdma.cli.bench", "ud_cdma.testing"} <= set(names)
    loaded = loaded_by("\n".join(f"import gnuradio.{name}" for name in names))
    of_gnu_radio = re.compile(r"^pmt|^gnuradio\.(?!ud_cdma)|libgnuradio-(?!ud_cdma-core)")
    assert not list(filter(of_gnu_radio.search, loaded))


def test_the_blocks_import_without_the_other_libraries():
    loaded = loaded_by("from gnuradio.ud_cdma import spreader")
    assert {"numpy", "gnuradio.gr"} <= loaded
    assert not loaded & {"scipy", "matplotlib", "click", "tqdm", "sigmf", "distributed", "PyQt5"}

"""The package imports in the one direction that docs/architecture.md gives."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name

from flowgraphs import ROOT

PACKAGE = ROOT / "python" / "ud_cdma"


def depths():
    """How far down the manual's table each module is."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    section = page.split("## Imports point one way")[1].split("##")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return {name: depth for depth, row in enumerate(rows) for name in re.findall(r"\w+", row)}


def imported_by(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}".split(".")[1] for alias in node.names)


def test_each_module_imports_only_from_below():
    depth = depths()
    upward = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        others = set(imported_by(path)) - {own, "__version__"}
        upward += [(own, other) for other in others if depth[other] <= depth[own]]
    assert not upward


def test_the_blocks_import_without_the_other_libraries():
    script = "import sys, gnuradio.ud_cdma; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "matplotlib", "click", "tqdm", "sigmf", "distributed", "PyQt5"}

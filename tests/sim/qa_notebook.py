# SPDX-License-Identifier: GPL-3.0-or-later
"""The example notebook runs in a real kernel, and shows its tables and its figure."""

import json
import sys

import nbformat
from flowgraphs import EXAMPLES
from nbclient import NotebookClient


def test_the_notebook_runs(tmp_path, monkeypatch):
    kernel = tmp_path / "kernels" / "this"
    kernel.mkdir(parents=True)
    start = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": start, "language": "python"}))
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "sweeps.ipynb", as_version=4)
    NotebookClient(notebook, kernel_name="this", timeout=240).execute(cwd=tmp_path)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    result, frame, figure = (
        output.data
        for output in outputs
        if "data" in output and "application/vnd.jupyter.widget-view+json" not in output.data
    )
    assert "<th>BER (95% interval)</th>" in result["text/html"]
    assert "clipped at 5" in frame["text/html"] and figure["image/png"]
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)

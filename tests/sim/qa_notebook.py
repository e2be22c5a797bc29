# SPDX-License-Identifier: GPL-3.0-or-later
"""The example notebooks run in a real kernel, and show their tables and figures."""

import json
import re
import sys
from importlib.util import find_spec

import nbformat
import pytest
from flowgraphs import EXAMPLES
from nbclient import NotebookClient


def outputs_of(name, tmp_path, monkeypatch):
    kernel = tmp_path / "kernels" / "this"
    kernel.mkdir(parents=True)
    start = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": start, "language": "python"}))
    for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.read(EXAMPLES / name, as_version=4)
    NotebookClient(notebook, kernel_name="this", timeout=240).execute(cwd=tmp_path)
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebook_of_sweeps_runs(tmp_path, monkeypatch):
    outputs = outputs_of("sweeps.ipynb", tmp_path, monkeypatch)
    result, frame, figure = (
        output.data
        for output in outputs
        if "data" in output and "application/vnd.jupyter.widget-view+json" not in output.data
    )
    assert "<th>BER (95% interval)</th>" in result["text/html"]
    assert "clipped at 5" in frame["text/html"] and figure["image/png"]
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("sionna"), reason="needs PyTorch and Sionna")
def test_the_network_and_sionnas_detector_lie_between_ml_and_mmse(tmp_path, monkeypatch):
    outputs = outputs_of("learned_receiver.ipynb", tmp_path, monkeypatch)
    shown = [output.data for output in outputs if "data" in output]
    print(text := "\n".join(each["text/plain"] for each in shown))
    assert sum("image/png" in each for each in shown) == 3

    def ber(detector, ebn0_db):
        return float(re.search(rf"^{detector} +{ebn0_db} dB +\S+ +\S+ +(\S+)", text, re.M)[1])

    assert ber("ml", 10) < ber("network", 10) < ber("mmse", 10) / 2
    assert ber("fda-plus", 2) < ber("Sionna's EP", 2) < ber("mmse", 2) / 2

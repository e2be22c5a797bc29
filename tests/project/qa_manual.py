# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's links lead somewhere, and its Python snippets and `bash` commands run.

A command that needs a radio, root or much time is fenced as `sh`, and is not run.
"""

import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from flowgraphs import ROOT, reported_ber, virtual_screen

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

made_by_run = pytest.mark.skipif(
    Path(sys.prefix) != ROOT / ".venv", reason="the commands use the .venv that ./run makes"
)


def fenced(page, language):
    return "".join(text for kind, text in FENCE.findall(page.read_text()) if kind == language)


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pages_with(language):
    pages = [page for page in PAGES if fenced(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert set((ROOT / "docs" / "img").iterdir()) <= shown


def test_the_manual_names_every_block():
    manual = " ".join(word for page in PAGES for word in page.read_text().split())
    descriptions = "".join(path.read_text() for path in (ROOT / "grc").glob("*.block.yml"))
    labels = re.findall(r"^label: (.*)", descriptions, re.MULTILINE)
    assert labels and [label for label in labels if label not in manual] == []


def test_the_tests_and_examples_that_the_manual_names_exist():
    manual = "".join(page.read_text() for page in PAGES)
    named = set(re.findall(r"\bqa_\w+\.py|\b(?!gnuradio)\w+\.grc", manual))
    present = {path.name for folder in ("tests", "examples") for path in (ROOT / folder).rglob("*")}
    assert named and named <= present


@pages_with("python")
def test_the_snippets_of_a_page_run_in_order(page, tmp_path):
    (tmp_path / "mine.csv").write_text("1,1\n1,-1\n")
    (tmp_path / "page.py").write_text(fenced(page, "python"))
    run([sys.executable, "page.py"], tmp_path)


@made_by_run
@pages_with("bash")
def test_the_commands_of_a_page_run_in_order(page):
    tested_apart = ("./run demo", "./run grc", "./run test")
    lines = [
        line for line in fenced(page, "bash").splitlines() if not line.startswith(tested_apart)
    ]
    assert "BER" in run(["bash", "-euo", "pipefail", "-c", "\n".join(lines)], ROOT)


@made_by_run
def test_the_readmes_demo_and_companion_commands_work(tmp_path):
    """One test, since each of them looks over the build."""
    demo, companion = (
        shlex.split(line, comments=True)
        for line in fenced(PAGES[0], "bash").splitlines()
        if line.startswith(("./run demo", "./run grc"))
    )
    plot = ROOT / "build" / "demo" / "ber.png"
    plot.unlink(missing_ok=True)
    assert reported_ber(run(demo, ROOT))["fda-plus"] == pytest.approx(1e-3, rel=0.2)
    assert plot.exists()

    if not shutil.which("Xvfb"):
        pytest.skip("Companion needs a screen")
    log = tmp_path / "companion.log"
    with virtual_screen() as display, log.open("w") as output:
        settings = [f"DISPLAY={display}", f"HOME={tmp_path}", "PYTHONUNBUFFERED=1"]
        command = ["env", *settings, *companion]
        with subprocess.Popen(command, cwd=ROOT, stdout=output, stderr=output) as process:
            deadline = time.monotonic() + 120
            while ">>> Done" not in log.read_text() and process.poll() is None:
                if time.monotonic() > deadline:
                    break
                time.sleep(0.2)
            process.terminate()
    assert re.search(r'Loading: ".*uplink.grc"\s*>>> Done', log.read_text()), log.read_text()

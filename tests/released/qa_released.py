# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against 819812c still works, and what it stored still opens."""

import json
import py_compile
import re
import shutil
import subprocess
import sys

import pytest
import released_outputs as outputs
import released_surface as surface
from gnuradio.ud_cdma import Code, sim
from released_surface import DATA

FILES = DATA / "files"
EXAMPLES = DATA / "examples"
WORDING = {"reason", "ber_text", "software"}


def stored(name):
    return json.loads((DATA / f"{name}.json").read_text())


def assert_covers(now, then, values=True, where=""):
    """Every key is still there; with `values`, holding the same."""
    if isinstance(then, dict):
        for key in then:
            assert key in now, f"{where}/{key}"
            if key not in WORDING:
                assert_covers(now[key], then[key], values, f"{where}/{key}")
    elif isinstance(then, list):
        assert not values or len(now) == len(then), where
        assert now or not then, where
        for new, old in zip(now, then if values else then[:1], strict=False):
            assert_covers(new, old, values, where)
    elif values:
        assert now == (pytest.approx(then) if isinstance(then, float) else then), where


@pytest.fixture(scope="module")
def companion():
    return surface.companion()


def compiled(companion, example, folder):
    flowgraph = companion.make_flow_graph(str(example))
    flowgraph.rewrite()
    flowgraph.validate()
    missing = [block.key for block in flowgraph.blocks if block.is_dummy_block]
    if missing and not any(key.startswith("ud_cdma") for key in missing):
        pytest.skip(f"this GNU Radio lacks {missing}")
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    generator = companion.Generator(flowgraph, str(folder))
    generator.write()
    return generator.file_path


@pytest.mark.parametrize("example", sorted(EXAMPLES.rglob("*.grc")), ids=lambda path: path.stem)
def test_an_example_compiles(companion, example, tmp_path):
    assert py_compile.compile(compiled(companion, example, tmp_path), doraise=True)


@pytest.mark.parametrize(
    ("name", "label", "low", "high"),
    [
        ("noiseless", "nda", 0, 0),
        ("five_users", "fda-plus", 4e-4, 8e-4),
        ("multipath", "precoded", 2e-5, 4e-4),
    ],
)
def test_an_example_runs(companion, name, label, low, high, tmp_path):
    script = compiled(companion, EXAMPLES / f"{name}.grc", tmp_path)
    report = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True, timeout=250)
    bits = int(re.search(r"(\d+) bits", report)[1])
    errors = int(re.search(rf"^\s*{label}: (\d+)", report, re.MULTILINE)[1])
    assert low <= errors / bits <= high


def test_every_flag_is_still_there():
    for command, then in stored("flags").items():
        assert_covers(surface.flags(command), then, where=command)


@pytest.mark.parametrize("name", outputs.COMMANDS)
def test_json_keeps_its_keys(name, tmp_path):
    now = json.loads(outputs.ud_cdma_command(outputs.COMMANDS[name], tmp_path))
    assert_covers(now, stored("printed")[name], values=False)


@pytest.mark.parametrize("name", ["standard", "custom"])
def test_stored_codes_open(name):
    files = sorted(FILES.glob(f"{name}.*"))
    assert len(files) == 9
    for file in files:
        assert Code.load(file) == (outputs.CODE if name == "standard" else Code(outputs.CUSTOM))


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize("name", ["awgn", "rayleigh", "multipath"])
def test_stored_sweeps_open_and_resume(name, suffix, tmp_path, monkeypatch):
    whole = sim.Result.load(FILES / f"{name}_whole.{suffix}")
    assert_covers(
        json.loads(json.dumps(whole.to_dict())),
        json.loads((FILES / f"{name}_whole.json").read_text()),
    )

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(FILES / "mine.py", ".")
    out = shutil.copy(FILES / f"{name}_half.{suffix}", ".")
    half, bits = sim.Result.load(out), []
    assert half.bits and not half.complete
    sim.run(whole.sweep, workers=1, out=out, progress=lambda result: bits.append(result.bits))
    assert bits[0] > half.bits  # it did not start again
    assert sim.Result.load(out).complete


@pytest.mark.parametrize("name", ["air.cf32", "air.sigmf-meta"])
def test_stored_recordings_give_their_files(name, tmp_path):
    outputs.ud_cdma_command(f"rx --code 4x5 --from {{files}}/{name} --to out", tmp_path)
    for user in range(5):
        assert (tmp_path / f"out/user_{user}.bin").read_bytes() == outputs.sent_file(user)

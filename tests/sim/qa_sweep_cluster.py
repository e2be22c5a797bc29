# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers that run other software than the client, or are gone. The cluster is on loopback."""

import importlib
import sys
from pathlib import Path

import pytest
from gnuradio.ud_cdma import Code, sim
from qa_sweep import local_cluster

CODE = Code.standard(4)
SOURCE = """
SIGN = 1
def helper(outputs):
    return SIGN * outputs > 0
def f(code, chips, **_):
    return helper(chips @ code.matrix)
"""


@pytest.fixture(scope="module")
def client():
    with local_cluster(1) as cluster, cluster.get_client() as client:
        yield client


@pytest.fixture
def module(tmp_path, monkeypatch, client):
    """The file of a new module, on the path of the client and of the worker."""
    monkeypatch.syspath_prepend(tmp_path)
    client.run(exec, f"import sys; sys.path.insert(0, {str(tmp_path)!r})")
    path = tmp_path / f"own_{tmp_path.name}.py"
    path.write_text(SOURCE)
    return path


def run(detector, client=None, **options):
    where = {"scheduler": client.scheduler.address} if client else {"workers": 1}
    return sim.run(sim.Sweep(CODE, detector, [3, 6], errors=20), **where, **options)


@pytest.mark.parametrize("edit", [("SIGN = 1", "SIGN = -1"), ("> 0", "<= 0")])
def test_a_worker_with_a_detector_from_before_an_edit_is_not_believed(client, module, edit):
    name, out = f"{module.stem}:f", module.with_name("out.json")
    assert run(name, client).points == run(name).points
    module.write_text(SOURCE.replace(*edit))
    function = importlib.reload(sys.modules[module.stem]).f
    for detector in (name, function):
        with pytest.raises(ValueError, match=rf"worker at tcp://127.* module {module.stem} "):
            run(detector, client, out=out)
        assert sim.Result.load(out).bits == 0


@pytest.mark.parametrize("stale", ["worker", "client"])
def test_a_module_that_was_imported_before_any_sweep_and_then_edited(client, module, stale):
    if stale == "worker":
        client.run(exec, f"import {module.stem}")
    else:
        importlib.import_module(module.stem)
    module.write_text(SOURCE.replace("> 0", "<= 0"))
    with pytest.raises(ValueError, match="another version of your module"):
        run(f"{module.stem}:f", client)


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_file_that_is_edited_in_mid_run_is_counted_as_it_was(client, module, on_cluster):
    def edit(_):
        module.write_text(SOURCE.replace("> 0", "<= 0"))

    sweep = sim.Sweep(CODE, f"{module}:f", range(6), errors=20)
    where = {"scheduler": client.scheduler.address} if on_cluster else {"workers": 1}
    unedited = sim.run(sweep, workers=1).points
    assert sim.run(sweep, progress=edit, **where).points == unedited


@pytest.mark.parametrize(
    "difference",
    [
        "sys.modules[name] = None",  # as in the versions without that module
        "sys.modules[name] = types.SimpleNamespace(of_package=lambda: '9.9')",
    ],
)
def test_a_worker_with_another_version_is_not_believed(client, tmp_path, difference):
    prelude = "import sys, types; name = 'gnuradio.ud_cdma.sim.software'; "
    client.run(exec, prelude + difference)
    try:
        with pytest.raises(ValueError, match="has another gr-ud_cdma"):
            run("ml", client, out=tmp_path / "out.json")
    finally:
        client.run(exec, prelude + "del sys.modules[name]")
    assert sim.Result.load(tmp_path / "out.json").bits == 0


def test_with_no_worker_left_a_sweep_says_so_and_ends_with_its_counts(tmp_path, monkeypatch):
    monkeypatch.setattr("gnuradio.ud_cdma.sim.cluster._RESTART_SECONDS", 0)
    sweep, out = sim.Sweep(CODE, "ml", range(8), errors=20), Path(tmp_path / "out.json")
    with local_cluster(1) as cluster:

        def dismiss(result):
            if result.bits:
                cluster.scale(0)
                monkeypatch.setattr("gnuradio.ud_cdma.sim.cluster._WAIT_FOR_WORKER_SECONDS", 0)
                cluster.sync(cluster._correct_state)

        with (
            pytest.warns(UserWarning, match="has no worker"),
            pytest.raises(ConnectionError, match="has had no worker"),
        ):
            sim.run(sweep, scheduler=cluster.scheduler_address, out=out, progress=dismiss)
    assert 0 < sim.Result.load(out).done < 1
    assert sim.run(sweep, workers=1, out=out).points == sim.run(sweep, workers=1).points

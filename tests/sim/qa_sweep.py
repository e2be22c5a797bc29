# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep engine: its counts are right, and depend on the sweep alone."""

import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
import sample_codes
from gnuradio.ud_cdma import Code, detect, sim
from gnuradio.ud_cdma.sim.bounds import single_user_ber
from oracles import reference_ber
from scipy.stats import norm

COMMAND = [sys.executable, "-c", "from ud_cdma_launcher import main; main()", "ber"]


def run(*arguments, **options):
    return sim.run(sim.Sweep(*arguments, **options), workers=1)


def copy_of_ml(code, chips, gains, noise_var):
    bits = detect(code, chips, "ml", gains=gains, noise_var=noise_var)
    chips[:] = 0  # must not reach the next detector
    return bits.astype(bool)


def slow_ml(code, chips, gains, noise_var):
    time.sleep(0.01)
    return detect(code, chips, "ml")


def dies(code, chips, gains, noise_var):
    if len(chips) > 1:
        os._exit(1)
    return detect(code, chips)


@pytest.mark.parametrize(
    ("channel", "chips", "ebn0_db"), [("awgn", 4, 6), ("awgn", 16, 12), ("rayleigh", 8, 15)]
)
def test_ml_matches_the_reference(channel, chips, ebn0_db):
    (ber,) = (row[2] for row in reference_ber(channel) if row[:2] == (chips, ebn0_db))
    (point,) = run(Code.standard(chips), "ml", ebn0_db, channel=channel, errors=2000).points
    assert point.ber == pytest.approx(ber, rel=0.12)
    assert np.mean(point.user_ber) == pytest.approx(point.ber)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "multipath"])
def test_a_user_alone_meets_the_single_user_bound(channel):
    sweep = sim.Sweep(Code.standard(4, 1), "ml", 4, channel=channel, errors=2000)
    bound = single_user_ber(sweep.code, sweep.channel, 4)[0]
    assert sim.run(sweep, workers=1).points[0].ber == pytest.approx(bound, rel=0.07)


def test_each_user_has_its_own_ber():
    code = Code([[1, 0], [0, 1], [0, 1], [0, 1]])  # energies 1 and 3; Eb is 2
    (point,) = run(code, "ml", 0, errors=20_000).points
    expected = norm.sf(np.sqrt([1, 3]))
    np.testing.assert_allclose(point.user_ber, expected, rtol=0.04)
    assert all(low < high < 1.1 * low for low, high in point.user_interval)


def test_the_ebn0_at_a_ber_is_interpolated_and_never_extrapolated():
    result = run(Code.standard(4, 4), "ml", "5:8", errors=2000)
    assert result.ebn0_at("ml", 1e-3) == pytest.approx(6.79, abs=0.06)
    assert result.ebn0_at("ml", 1e-6) is None


def test_all_detectors_see_the_same_noise_whoever_else_runs():
    code = sample_codes.ternary(4, 6)
    own, ml = run(code, [copy_of_ml, "ml"], 9, channel="rayleigh").points
    alone = run(code, "mf,ml", [3, 9], channel="rayleigh").point("ml", 9)
    assert own.user_errors == ml.user_errors and ml == alone
    assert ml != run(code, "ml", 9, channel="rayleigh", seed=2).points[0]


def test_a_point_ends_by_errors_or_by_bits():
    noisy, clean = run(Code.standard(8), "ml", [4, 30], errors=50, max_bits=200_000).points
    assert 50 <= noisy.faulty_trials == noisy.symbol_errors < noisy.errors
    assert noisy.bits < 10_000
    assert (clean.bits, clean.errors, clean.text) == (200_005, 0, "below 2.4e-04")


def test_blocks_of_fading_are_the_trials():
    def point(block_symbols):
        channel = sim.Channel("rayleigh", block_symbols=block_symbols)
        return run(Code.standard(4), "ml", 15, channel=channel, errors=1e9, max_bits=2e5).points[0]

    fast, slow = point(1), point(100)
    assert (fast.trials, slow.trials) == (40_000, 400)
    assert slow.faulty_trials < slow.symbol_errors / 4
    assert np.ptp(slow.interval) > 3 * np.ptp(fast.interval)


def test_unresolved_symbols_are_counted():
    nda, ml = run(Code.standard(16), "nda,ml", 10).points
    assert nda.unresolved > 50 and ml.unresolved == 0


COVERED = {
    "16x33 in AWGN": (16, 12, sim.Channel()),
}
COVERED_SLOWLY = {
    "8x13 in block fading": (8, 20, sim.Channel("rayleigh", block_symbols=10)),
    "8x13 in long blocks": (8, 20, sim.Channel("rayleigh", block_symbols=100)),
    "8x13 in common blocks": (8, 25, sim.Channel("rayleigh", block_symbols=20, common_gain=True)),
}


@pytest.mark.parametrize(
    "case", [*COVERED, *(pytest.param(case, marks=pytest.mark.slow) for case in COVERED_SLOWLY)]
)
def test_the_interval_covers_the_true_ber_95_times_in_100(case):
    chips, ebn0_db, channel = {**COVERED, **COVERED_SLOWLY}[case]
    code = Code.standard(chips)

    def point(seed, **stop):
        return run(code, "fda-plus", ebn0_db, channel=channel, seed=seed, **stop).points[0]

    pilot = point(1000, errors=1000)
    bits = 100 * pilot.bits // pilot.faulty_trials
    points = [point(seed, errors=1e9, max_bits=bits) for seed in range(1000)]
    ber = np.mean([each.ber for each in points])  # 30 times as exact as one run
    covered = sum(low <= ber <= high for low, high in (each.interval for each in points))
    print(case, covered, "with", np.mean([each.faulty_trials for each in points]), "faulty trials")
    assert 930 <= covered <= 990


@pytest.fixture(scope="module")
def long_sweep():
    """Its result on one worker. The detectors stop at different times, one of them by bits."""
    sweep = sim.Sweep(Code.standard(8), ["fda", slow_ml], [9, 12], errors=900, max_bits=6e6)
    return sim.run(sweep, workers=1)


@pytest.mark.parametrize("workers", [2, 3])
def test_the_counts_do_not_depend_on_the_number_of_workers(long_sweep, workers):
    assert sim.run(long_sweep.sweep, workers=workers).to_dict() == long_sweep.to_dict()


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.mark.slow
def test_the_loss_of_the_scheduler_is_an_error_not_a_hang(long_sweep):
    with local_cluster(1) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(OSError, match=address):
            sim.run(long_sweep.sweep, scheduler=address, progress=lambda _: cluster.close())


def test_the_counts_survive_the_loss_of_a_dask_worker(long_sweep):
    with local_cluster(2) as cluster:
        victims = [cluster.workers[0].pid]

        def lose_a_worker(result):
            if victims and result.bits > 5e5:
                os.kill(victims.pop(), signal.SIGKILL)

        address = cluster.scheduler_address
        result = sim.run(long_sweep.sweep, scheduler=address, progress=lose_a_worker)
    assert not victims
    assert result.to_dict() == long_sweep.to_dict()


@pytest.mark.parametrize("name", ["out.json", "out.csv"])
def test_a_run_that_is_interrupted_again_and_again_ends_the_same(long_sweep, tmp_path, name):
    calls = []

    def interrupt(result):
        calls.append(result.done)
        if len(calls) % 2 == 0:
            raise KeyboardInterrupt

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            sim.run(long_sweep.sweep, workers=1, out=tmp_path / name, progress=interrupt)
        assert sim.Result.load(tmp_path / name).done == calls[-1] < 1
    assert calls == sorted(calls)
    assert sim.run(long_sweep.sweep, workers=2, out=tmp_path / name).points == long_sweep.points
    assert sim.Result.load(tmp_path / name).to_dict() == long_sweep.to_dict()


def test_a_killed_command_leaves_no_worker_and_resumes_in_mid_point(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, time\nfrom gnuradio.ud_cdma import detect\n"
        "def ml(code, chips, **_):\n"
        "    time.sleep(0.1 if os.path.exists('dawdle') else 0)\n"
        "    return detect(code, chips, 'ml')\n"
    )
    (tmp_path / "dawdle").touch()
    options = "--code 8x13 --detector mine:ml --ebn0 10 --errors 20000 --workers 2 --out out.json"
    command, out = [*COMMAND, *options.split(), "--json"], tmp_path / "out.json"
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (out.exists() and sim.Result.load(out).bits):
            time.sleep(0.05)
        process.kill()
        process.stdout.read()  # ends only when every worker has closed its copy
    assert 0 < sim.Result.load(out).done < 1
    (tmp_path / "dawdle").unlink()
    resumed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    (whole,) = run(Code.standard(8), "ml", 10, errors=20_000).to_dict()["points"]
    assert json.loads(resumed.stdout)["points"] == [{**whole, "detector": "mine:ml"}]


def test_a_dead_worker_is_an_error_not_a_hang():
    with pytest.raises(ChildProcessError, match="worker process died"):
        sim.run(sim.Sweep(Code.standard(4), dies, 5), workers=2)


def test_memory_stays_flat_at_ten_times_the_bits():
    def peak(bits):
        tracemalloc.start()
        run(Code.standard(16), "fda-plus", 14, errors=1e9, max_bits=bits)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2e8) < peak(2e7) + 2**20 < 2**23

# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of sweep gives the same counts wherever it runs, in memory that does not grow."""

import subprocess
import sys
import time
import tracemalloc

import cloudpickle
import pytest
from gnuradio.ud_cdma import Code, Codebook, detect, sim
from qa_sweep import local_cluster

SMALL, LARGE = Code.standard(4), Code.standard(8)


def closure(detector):
    return lambda code, chips, **options: detect(code, chips, detector, **options)


def varied(**stop):
    channel = sim.Channel("rayleigh", block_symbols=3, common_gain=True)
    vary = {"rician_k": [0, 4]}
    return sim.Sweep([SMALL, LARGE], closure("fda-plus"), 12, channel=channel, vary=vary, **stop)


def importance(**stop):
    return sim.Sweep(LARGE, ["fda-plus", "fda"], 15, sampling="importance", **stop)


def activity(**stop):
    return sim.Sweep(LARGE, "fda-plus", [4, 9], activity=0.5, frame_symbols=32, **stop)


def coded(**stop):
    return sim.Sweep(SMALL, "ep", [1, 3], fec="conv", frame_bits=64, **stop)


def codebook(**stop):
    return sim.Sweep(Codebook.from_code(SMALL, "bpsk"), "mpa", [4, 9], **stop)


KINDS = [varied, importance, activity, coded, codebook]


@pytest.fixture(scope="module", params=KINDS)
def whole(request):
    return sim.run(request.param(errors=150, max_bits=1e6), workers=1)


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


def test_several_workers_count_the_same(whole):
    assert sim.run(whole.sweep, workers=3).to_dict() == whole.to_dict()


def test_dask_counts_the_same(whole, scheduler):
    assert sim.run(whole.sweep, scheduler=scheduler).to_dict() == whole.to_dict()


UNTIL_KILLED = """
import pickle, sys, time
from gnuradio.ud_cdma import sim
sys.path[:], out = pickle.load(sys.stdin.buffer)
sweep = pickle.load(sys.stdin.buffer)
sim.run(sweep, workers=1, out=out, progress=lambda _: time.sleep(1.1))
"""


def test_a_killed_run_resumes_to_the_same_counts(whole, tmp_path):
    out = tmp_path / "out.csv"
    with subprocess.Popen([sys.executable, "-c", UNTIL_KILLED], stdin=subprocess.PIPE) as process:
        process.stdin.write(cloudpickle.dumps((sys.path, out)) + cloudpickle.dumps(whole.sweep))
        process.stdin.close()
        while process.poll() is None and not (out.exists() and sim.Result.load(out).bits):
            time.sleep(0.2)
        process.kill()
    assert 0 < sim.Result.load(out).done < 1
    assert sim.run(whole.sweep, workers=2, out=out).points == whole.points


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_memory_stays_flat_at_ten_times_the_bits(kind):
    def peak(bits):
        tracemalloc.start()
        sim.run(kind(errors=1e9, max_bits=bits), workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short = peak(2.2e5)  # which reaches a piece of full size
    assert peak(2.2e6) < 1.5 * short + 2**20

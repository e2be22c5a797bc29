# SPDX-License-Identifier: GPL-3.0-or-later
"""Codecs, channels, estimators and loop detectors of one's own, in sweeps."""

import dataclasses
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, coding, receiver, sim
from qa_sweep import local_cluster
from scipy.special import erfc

CODE, ALONE = Code.standard(4), Code.standard(4).subset([0])
MINE = """
import os, signal
import numpy as np
from gnuradio.ud_cdma import coding

class Repeat(coding.Codec):
    def __init__(self):
        super().__init__(info_bits=100, coded_bits=400)

    def encode(self, info):
        if len(info) > 10 and os.environ.get("DIE"):
            os.kill(os.getpid(), signal.SIGKILL)
        return np.tile(info, 4)

    def decode(self, llrs):
        sums = llrs.reshape(-1, 4, 100).sum(axis=1)
        return coding.Decoded(np.tile(sums, 4) - llrs, sums, np.exp(-abs(sums)).sum(axis=1))

def halved(sent, rng):
    return np.full(sent.shape[:2], 0.5)
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mine():
    Path("mine.py").write_text(MINE)
    return runpy.run_path("mine.py", run_name="__main__")


def sweep(code=ALONE, detector="ep", ebn0_db=3, **options):
    return sim.Sweep(code, detector, ebn0_db, **{"errors": 10**6, "max_bits": 2e4} | options)


def point(*arguments, workers=1, out=None, **options):
    return sim.run(sweep(*arguments, **options), workers=workers, out=out).points[0]


def has_bpsks_ber(found, ebn0):
    return found.interval[0] / 1.05 < erfc(ebn0**0.5) / 2 < found.interval[1] * 1.05


def test_repetition_has_bpsks_ber_in_every_form_and_on_any_workers(mine):
    first = point(fec=mine["Repeat"]())
    assert has_bpsks_ber(first, 10**0.3) and first.frames == 200
    assert point(fec=mine["Repeat"], workers=2) == point(fec="mine.py:Repeat", workers=2) == first


@pytest.mark.slow
def test_dask_gives_the_same_counts(mine):
    own = sweep(fec=mine["Repeat"](), channel=mine["halved"], max_bits=3000)
    with local_cluster(1) as cluster:
        there = sim.run(own, scheduler=cluster.scheduler_address)
    assert there.points == sim.run(own, workers=1).points


def test_a_killed_sweep_resumes_with_the_same_counts(mine, monkeypatch):
    script = (
        "from gnuradio.ud_cdma import Code, sim\n"
        "own = sim.Sweep(Code.standard(4).subset([0]), 'ep', 3, fec='mine.py:Repeat', "
        "errors=10**6, max_bits=2e4)\n"
        "sim.run(own, workers=1, out='out.json', progress=lambda r: r.save('out.json'))"
    )
    with monkeypatch.context() as patch:
        patch.setenv("DIE", "1")
        assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    assert 0 < sim.Result.load("out.json").done < 1
    assert point(fec="mine.py:Repeat", out="out.json") == point(fec="mine.py:Repeat")


def test_a_result_opens_without_its_parts_and_resumes_only_with_the_same(mine):
    options = {"fec": "mine.py:Repeat", "channel": "mine.py:halved", "max_bits": 500}
    counted = point(out="out.csv", **options)
    Path("mine.py").write_text(MINE.replace("0.5", "0.6"))
    with pytest.raises(ValueError, match=r"codec mine.py:Repeat has been changed; the channel"):
        point(out="out.csv", **options)
    Path("mine.py").unlink()
    assert sim.Result.load("out.csv").points == [counted]


def scaled(gain):
    return lambda sent, rng: np.full(sent.shape[:2], gain)


def shifted(step):
    class Shifted(coding.Codec):
        def encode(self, info):
            return np.roll(info, step, axis=1)

        def decode(self, llrs):
            return coding.Decoded(0 * llrs, np.roll(llrs, -step, axis=1), np.ones(len(llrs)))

    return Shifted(8, 8)


@pytest.mark.parametrize(
    "options",
    [
        lambda n: {"fec": shifted(n)},
        lambda n: {"fec": coding.LDPC(4, [[0, 1], [n, 3]])},
        lambda n: {"fec": "conv", "channel": scaled(n)},
        lambda n: {"fec": "conv", "channel": np.full(1, n)},
        lambda n: {"fec": "conv", "pilots": 16, "estimator": receiver.Estimator(max_order=n)},
    ],
)
def test_an_object_resumes_only_with_the_same_values(options):
    first = point(out="out.json", max_bits=1, **options(1))
    assert point(out="out.json", max_bits=1, **options(1)) == first
    with pytest.raises(ValueError, match="has been changed"):
        point(out="out.json", max_bits=1, **options(2))


@pytest.mark.parametrize(
    "channel",
    [
        [0.5],
        np.full((3, 2, 1), 0.125**0.5),
        np.array([[[0, 0.5j]]]),
        np.array([[[[0, 0, -0.5]]]]),
        scaled(0.5j),
        lambda sent, rng: (sent / 2, np.full((len(sent), 1), 0.5)),
    ],
)
def test_a_channel_in_any_form_has_its_power(channel):
    assert has_bpsks_ber(point(ALONE, "ml", 6, channel=channel, max_bits=6000), 10**0.6 / 4)


def test_a_file_of_measured_taps_is_estimated_on_subcarriers():
    np.save("taps.npy", np.random.default_rng(1).standard_normal((9, 2, 5, 6)).view(complex))
    channel = sim.Channel("taps.npy", subcarriers=12)
    found = point(CODE, "ml", 30, channel=channel, pilots=64, max_bits=2000, out="out.json")
    assert not found.errors and found.estimate_nmse < 1e-3
    assert json.loads(Path("out.json").read_text())["points"][0]["channel"] == "taps.npy"


def test_a_channel_that_tells_no_taps_needs_pilots():
    def turned(sent, rng):
        return sent.sum(axis=1) * 1j, None

    assert not point(CODE, "ml", 30, channel=turned, pilots=32, max_bits=1000).errors
    with pytest.raises(ValueError, match="gives no taps"):
        point(CODE, "ml", channel=turned)


def estimator(**changes):
    return lambda *given: dataclasses.replace(receiver.Estimator()(*given), **changes)


def test_an_estimator_of_ones_own_is_used():
    own = estimator(taps=np.full((1, 1, 1, 1), 1.5 + 0j))
    assert point(ALONE, "ml", estimator=own, pilots=16, max_bits=1).estimate_nmse == 0.25


def codec(**methods):
    return type("Broken", (type(shifted(0)),), methods)(8, 8)


def decoded(extrinsic):
    return lambda _, llrs: coding.Decoded(extrinsic(llrs), llrs, np.ones(len(llrs)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"fec": codec(encode=lambda _, info: info[:, 1:])},
            "fec='own Broken': .*, 7.: must be .*, 8",
        ),
        ({"fec": codec(encode=lambda _, info: info + 2)}, "Broken'.*must hold bits"),
        ({"fec": codec(encode=lambda _, info: 1 / 0)}, "Broken' failed.*ZeroDivisionError"),
        ({"fec": codec(decode=decoded(lambda x: x * np.nan))}, "Broken': extrinsic .* holds NaN"),
        ({"fec": codec(decode=decoded(lambda x: x[0]))}, "Broken': extrinsic .* has shape"),
        ({"fec": codec(decode=lambda _, llrs: llrs)}, "Broken': decode must return"),
        ({"fec": lambda: 3}, "fec='own <lambda>': is a int: must be a coding.Codec"),
        ({"fec": "nowhere:Codec"}, "fec='nowhere:Codec' failed.*No module"),
        ({"channel": scaled(np.nan)}, "channel='own <lambda>': taps holds NaN"),
        ({"channel": lambda sent, rng: None}, "channel=.*NoneType: must be numbers"),
        ({"channel": lambda sent, rng: (sent[..., 1:], None)}, "channel=.*heard has shape"),
        ({"channel": lambda sent: sent}, "channel=.*failed.*function.sent, rng"),
        ({"channel": np.ones((4, 3))}, "channel='own array': has shape .4, 3.*K=1"),
        ({"channel": np.ones((1, 3, 1, 1, 1))}, "channel='own array': taps has shape"),
        ({"channel": "gone.npy"}, "^channel='gone.npy': FileNotFoundError"),
        ({"channel": [np.inf]}, "channel='own array': the array holds infinity"),
        ({"estimator": estimator(noise_var=np.nan), "pilots": 16}, "estimator=.*holds NaN"),
        ({"estimator": estimator(taps=np.ones(2)), "pilots": 16}, "estimator=.*taps has shape"),
        ({"estimator": lambda *_: 0, "pilots": 16}, "estimator=.*must give a receiver.Estimate"),
        ({"detector": lambda chips, *_: np.full((len(chips), 1), np.nan)}, "detector=.*NaN"),
    ],
)
def test_a_broken_part_ends_the_sweep_with_its_name_and_the_cause(options, message):
    with pytest.raises(sim.PartError, match=re.compile(message, re.S)):
        point(**{"fec": "conv"} | options)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_part_that_fails_late_keeps_what_was_counted(workers):
    def encode(_, info):
        return info if len(info) < 200 else info * np.nan

    with pytest.raises(sim.PartError, match="Broken.*NaN") as failure:
        point(fec=codec(encode=encode), out="out.json", workers=workers)
    assert failure.value.result.points == sim.Result.load("out.json").points
    assert failure.value.result.bits >= 8 * 64


@pytest.mark.parametrize("fec", [coding.Convolutional(26), shifted(1)])
def test_a_codec_of_ones_own_goes_with_pilots_and_echoes(fec):
    options = {"channel": "multipath", "pilots": 64, "max_bits": 200, "out": "out.json"}
    found = point(CODE, "exact", 40, fec=fec, **options)
    assert found.bits and not found.errors and sim.Result.load("out.json").points == [found]


def test_fewer_users_take_the_first_of_an_arrays_gains():
    sweep = sim.Sweep(CODE, "ml", 40, channel=[1, 1, 1, 0, 0], vary={"users": [3, 5]}, max_bits=1)
    three, five = sim.run(sweep, workers=1).points
    assert three.errors == 0 < five.errors


@pytest.mark.parametrize("options", [{}, {"fec": "conv", "frame_bits": 8}])
def test_a_detector_whose_shape_goes_wrong_later_keeps_the_counts(options):
    has_counts = []

    def shrinking(chips, noise_var, gains, priors):
        return np.zeros((len(chips), CODE.users - any(has_counts)))

    sweep = sim.Sweep(CODE, shrinking, 0, errors=10**9, **options)
    with pytest.raises(sim.PartError, match="shrinking.* has shape") as caught:
        sim.run(sweep, workers=1, progress=lambda result: has_counts.append(result.bits))
    assert caught.value.result.bits

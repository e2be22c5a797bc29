# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` with several antennas: from recordings, and from radios with two channels."""

import json
import os
import threading
from pathlib import Path

import air
import numpy as np
import pytest
import sigmf
from radio_commands import CONTENTS, FILES, received, recorded, report, run

pytestmark = pytest.mark.usefixtures("five_files")


@pytest.fixture
def table():
    """(n, 2), of which each antenna hears only one half of the bursts."""
    rng, sent = np.random.default_rng(1), recorded("--chip-rate 600k --rate 2.048M")
    gains = np.zeros((len(sent), 2), "c8")
    middle = len(sent) // 2
    gains[:, 0] = np.clip((middle - np.arange(len(sent))) / 30_000 + 0.5, 0, 1)
    gains[:, 1] = 1j * (1 - gains[:, 0])
    return sent[:, None] * gains + air.noise(gains.size, 0.02, rng).reshape(-1, 2)


def write_sigmf(name, samples, rate=2.048e6, freq=433.92e6):
    """By SigMF's own library."""
    samples.astype("c8").tofile(f"{name}.sigmf-data")
    channels = samples.size // len(samples)
    fields = {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:num_channels": channels}
    recording = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": freq})
    recording.tofile(f"{name}.sigmf-meta")


def write_all(table):
    table.tofile("both.cf32")
    write_sigmf("both", table)
    for name, column in zip("ab", table.T, strict=True):
        write_sigmf(name, column)
        column.tofile(f"{name}.cf32")
    sigmf.SigMFCollection(["a.sigmf-meta", "b.sigmf-meta"]).tofile("pair.sigmf-collection")


@pytest.mark.parametrize(
    "source",
    [
        "both.sigmf-meta --ppm 1",
        "pair.sigmf-collection",
        "a.cf32 --from b.sigmf-meta --antennas 2",
        "both.cf32 --antennas 2 --rate 2.048M",
    ],
)
def test_two_antennas_deliver_what_neither_has_alone(table, source):
    write_all(table)
    report(f"rx --chip-rate 600k --to out --from {source}")
    assert received() == CONTENTS


def test_fewer_antennas_are_the_first_channels(table):
    write_all(table)
    result = report("rx --chip-rate 600k --to out --from both.sigmf-meta --antennas 1", 1)
    ((_, last),) = result["users"][0]["missing_bytes"]
    assert last == 999 and result["users"][0]["good"] >= 2


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("a.sigmf-meta --from short.sigmf-meta", "differ in length: a.sigmf-data has 100 samples"),
        ("a.sigmf-meta --from x_433.92M_2048k.cf32", "length: a.sigmf-data has 100 samples, x_"),
        ("a.sigmf-meta --from fast.sigmf-meta", "2.048 MS/s, fast.sigmf-data has 2.4 MS/s"),
        ("fast.sigmf-meta --from x_433.92M_2048k.cf32", "differ in rate"),
        ("a.sigmf-meta --from high.sigmf-meta", "differ in frequency"),
        ("a.sigmf-meta --antennas 2", "antennas=2: a.sigmf-data has 1 channel(s)"),
        ("a.sigmf-meta --antennas 0", "antennas=0: must be"),
        ("a.sigmf-meta --antennas 5", "antennas=5: must be"),
        ("five.sigmf-meta", "has 5 channel(s): give --antennas"),
        ("none.sigmf-collection", "lists no recording"),
    ],
)
def test_antennas_that_do_not_match_are_refused_by_name(source, message):
    write_sigmf("a", np.ones(100))
    write_sigmf("short", np.ones(99))
    write_sigmf("fast", np.ones(100), rate=2.4e6)
    write_sigmf("high", np.ones(100), freq=868e6)
    write_sigmf("five", np.ones((100, 5)))
    np.ones(7, "c8").tofile("x_433.92M_2048k.cf32")
    Path("none.sigmf-collection").write_text(json.dumps({"collection": {}}))
    assert message in run(f"rx --to out --from {source}", 1)
    assert not Path("out").exists()


def test_a_pipe_that_ends_early_is_named_and_the_files_are_kept():
    sent = recorded()
    np.pad(sent, (0, 1000)).tofile("long.cf32")
    os.mkfifo("pipe.cf32")
    writer = threading.Thread(target=Path("pipe.cf32").write_bytes, args=[sent.tobytes()])
    writer.start()
    output = run("rx --to out --from long.cf32 --from pipe.cf32", 1)
    writer.join()
    assert "pipe.cf32 ends before long.cf32" in output and received() == CONTENTS


@pytest.mark.parametrize("driver", ["b210", "lime"])
def test_both_channels_of_a_radio_are_tuned_and_received(cable, driver):
    run(f"tx --freq 433.92M --to soapy:driver=virtual {FILES}")
    output = run(f"rx --freq 433.92M --gain 17 --from soapy:driver={driver} --antennas 2 --to out")
    assert "2 channels" in output and received() == CONTENTS
    assert {"rx gain 17", "rx freq 433920000"} <= set(Path("air.log").read_text().splitlines())


@pytest.mark.parametrize("driver", ["rtlsdr", "rspduo"])
def test_a_radio_with_one_channel_in_a_stream_is_refused(cable, driver):
    output = run(f"rx --freq 433.92M --from soapy:driver={driver} --antennas 2 --to out", 1)
    assert f"antennas=2: soapy:driver={driver} gives 1 channel(s)" in output

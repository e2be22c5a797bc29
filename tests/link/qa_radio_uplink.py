# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that run free, through the commands: each `tx` is a process on its own virtual radio."""

import json
import re
from pathlib import Path

import air
import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio.ud_cdma.cli import _sources
from gnuradio.ud_cdma.link.io.live import BACKLOG, LiveSource
from radio_commands import (
    CONTENTS,
    FILES,
    finish,
    received,
    recorded,
    report,
    run,
    samples_sent,
    wait_for,
)


def test_three_radios_deliver_all_files_though_one_is_killed_and_started_again(cable, start):
    contents = [
        np.random.default_rng(user).bytes(1600 if user % 3 == 1 else 4000) for user in range(13)
    ]
    for user, data in enumerate(contents):
        Path(f"in{user}").write_bytes(data)

    def send(radio, device):
        files = " ".join(f"in{user}" for user in range(radio, 13, 3))
        options = f"--code 8x13 --freq 433.92M --free-running --radios 3 --radio {radio}"
        return start(f"tx {options} --to soapy:driver={device} {files}")

    # The cable keeps what is sent, so the receiver hears these starts however late it runs.
    first = send(0, "hackrf,ppm=-18,start=0")
    assert send(1, "plutosdr,ppm=4,start=0.11,fail=killed,at=0.5").wait(100) == -9
    again = send(1, "plutosdr,ppm=4,start=0.65")
    last = send(2, "bladerf,ppm=19,start=0.3")
    wait_for(lambda: len(list(cable.glob("*.tx"))) == 4)
    rx = start("rx --code 8x13 --freq 433.92M --from soapy:driver=rtlsdr,ppm=50 --to out --json")
    assert [finish(tx)[0] for tx in (first, again, last)] == [0, 0, 0]

    status, out, err = finish(rx)
    assert status == 0 and "truncated" not in err, err
    assert [Path(f"out/user_{user}.bin").read_bytes() for user in range(13)] == contents
    radios, users = (json.loads(out)[key] for key in ("radios", "users"))
    assert [user["bad"] for user in users if user["user"] % 3 != 1] == [0] * 9
    assert [len(radio["heard"]) for radio in radios] == [1, 2, 1]
    assert [radio["offset_ppm"] for radio in radios] == pytest.approx([-68, -46, -31], abs=0.1)


@pytest.mark.slow
def test_the_manuals_two_transmitters_deliver_their_files(cable, start):
    section = (ROOT / "docs/radio.md").read_text().split("## Two transmitters")[1]
    lines = re.findall(r"^ud-cdma (.*)", section.replace("\\\n", ""), re.MULTILINE)[:3]
    assert [finish(process)[0] for process in list(map(start, lines))] == [0, 0, 0]
    assert received() == CONTENTS


def two_radios(options):
    sent = [
        recorded(f"{options} --radios 2 --radio {radio}", " ".join(FILES.split()[radio::2]))
        for radio in range(2)
    ]
    late = air.propagate(sent[1], delay=6000, offset=0.02, ppm=27.7, gain_db=-3)
    air.add(sent[0], late).astype("c8").tofile("sum.cf32")
    return len(sent[0]), len(sent[1])


def test_the_report_gives_each_radios_offset_level_and_times(five_files):
    lengths = two_radios("--free-running")
    first, second = report("rx --from sum.cf32 --freq 433.92M --to out")["radios"]
    assert received() == CONTENTS
    assert second["offset_hz"] == pytest.approx(12_000, abs=5)
    assert second["offset_ppm"] == pytest.approx(27.65, abs=0.02)
    assert second["gain_db"] - first["gain_db"] == pytest.approx(-3, abs=0.1)
    assert first["heard"] == [pytest.approx([0, lengths[0] / 2.4e6], abs=1e-4)]
    assert second["heard"] == [pytest.approx([0.01, 0.01 + lengths[1] / 2.4e6], abs=1e-4)]
    table = run("rx --from sum.cf32 --freq 433.92M --to out --force")
    assert re.search(r"1 .* dB +\+1\d{4} Hz +\+27\.\d ppm +\+2\d ppm +0\.0 chip +0\.01-", table)


def test_radios_out_of_step_are_told_to_run_free(five_files):
    two_radios("")
    assert "need tx --free-running" in run("rx --from sum.cf32 --to out", 1)


def test_a_receiver_that_falls_behind_drops_a_segment_says_so_and_goes_on(
    cable, start, monkeypatch
):
    class Stalling(LiveSource):
        """Its reader rests until half a second waits and more has been dropped."""

        def __iter__(self):
            self._backlog, pieces = 1_200_000, super().__iter__()
            yield next(pieces)
            wait_for(lambda: self.samples_dropped > 300_000)
            self._backlog = BACKLOG
            for piece in pieces:
                if self.gap:  # go on for 0.3 s
                    self._limit = self._queued + self.samples_dropped + 720_000
                yield piece

    monkeypatch.setattr(_sources, "LiveSource", Stalling)
    options = "--code 4x5 --freq 1e8 --free-running --radios 2 --repeat 0"
    start(f"tx {options} --to soapy:driver=virtual in0 in2 in4")
    wait_for(lambda: samples_sent(cable))
    result = report("rx --freq 1e8 --from soapy:driver=virtual --to out", 1)
    (problem,) = (each for each in result["problems"] if "fell behind" in each)
    (_, went), (came, _) = result["radios"][0]["heard"]
    seconds = float(re.search(r"dropped 1 segment\(s\), ([\d.]+) s", problem)[1])
    assert came - went == pytest.approx(seconds, abs=0.12)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --log`."""

import json
from datetime import datetime
from pathlib import Path

import air
import numpy as np
import pytest
from gnuradio.ud_cdma import Code, link
from radio_commands import CONTENTS, FILES, finish, received, recorded, run, wait_for

pytestmark = pytest.mark.usefixtures("five_files")


def lines(path="log"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def two_radios():
    """Radio 1 starts 0.1 s after radio 0, and is 6 dB weaker."""
    options = {"radios": 2, "free_running": True}
    first, second = (link.Transmitter(Code.standard(4), radio=r, **options) for r in (0, 1))
    late = np.pad(second.burst({3: b"\xff\n\x00"}) / 2, (240_000, 0))
    air.add(first.burst({0: b"hello", 4: b""}), late).tofile("air.cf32")


def test_each_packet_has_a_line_with_its_time_radio_user_level_and_bytes():
    two_radios()
    assert "2 burst(s)" in run("rx --from air.cf32 --log log")
    got = [(n["format"], n["radio"], n["user"], bytes.fromhex(n["bytes"])) for n in lines()]
    assert got == [(1, 0, 0, b"hello"), (1, 0, 4, b""), (1, 1, 3, b"\xff\n\x00")]
    first, _, last = lines()
    assert last["time"] - first["time"] == pytest.approx(0.1, abs=1e-4)
    assert first["level"] - last["level"] == pytest.approx(6, abs=0.2)


def test_a_printed_log_has_the_output_to_itself(start):
    two_radios()
    status, out, err = finish(start("rx --code 4x5 --from air.cf32 --log -"))
    assert status == 0 and "2 burst(s)" in err
    assert [json.loads(line)["user"] for line in out.splitlines()] == [0, 4, 3]


def test_lines_are_written_while_the_stream_goes_on(start):
    rx = start("rx --code 4x5 --from - --to out --log out/log")
    rx.stdin.write(np.pad(recorded(), (0, 10**6)).tobytes())
    rx.stdin.flush()
    wait_for(lambda: Path("out/log").read_text().count("\n") == 10)
    assert finish(rx)[0] == 0


def test_a_radios_lines_tell_the_time_of_day(cable):
    run(f"tx --freq 433.92M --to soapy:driver=virtual {FILES}")
    run("rx --freq 433.92M --from soapy:driver=rtlsdr --to out --log log")
    assert {datetime.fromisoformat(line["utc"]).tzname() for line in lines()} == {"UTC"}


def test_a_full_disk_ends_rx_with_the_cause_and_keeps_the_files():
    Path("in0").write_bytes(CONTENTS[0] * 20)
    recorded()
    output = run("rx --from sent.cf32 --to out --log /dev/full", 1)
    assert "cannot write the log /dev/full: No space left on device" in output
    kept = Path("out/user_0.bin.part").read_bytes()
    assert kept and (CONTENTS[0] * 20).startswith(kept)
    assert Path("out/user_3.bin").read_bytes() == CONTENTS[3]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("in0", "in0 exists: give --force"),
        ("sent.cf32 --force", "is a recording"),
        ("no/log", "cannot write the log no/log: No such file"),
        (". --force", "cannot write the log .: Is a directory"),
    ],
)
def test_a_log_that_cannot_be_opened_is_named_and_nothing_is_lost(log, message):
    sent = recorded()
    assert message in run(f"rx --from sent.cf32 --to out --log {log}", 1)
    assert Path("in0").read_bytes() == CONTENTS[0]
    assert Path("sent.cf32").read_bytes() == sent.tobytes()


def test_force_replaces_an_old_log_only_once_a_packet_comes():
    Path("log").write_text("old\n")
    np.zeros(9999, "c8").tofile("silence.cf32")
    run("rx --from silence.cf32 --to out --log log --force", 1)
    assert Path("log").read_text() == "old\n"
    recorded()
    run("rx --from sent.cf32 --to out --log log --force")
    assert len(lines()) == 10 and received() == CONTENTS

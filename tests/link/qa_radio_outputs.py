# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx` and `rx` replace no file without --force, and remove none that they do not write again."""

import os
import subprocess
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from gnuradio.ud_cdma.link.io.recordings import write_recording
from radio_commands import CONTENTS, FILES, finish, received, recorded, run

pytestmark = pytest.mark.usefixtures("five_files")


def plant(*names):
    Path("out").mkdir(exist_ok=True)
    for name in names:
        Path(name).write_text(name)
    return lambda: all(Path(name).read_text() == name for name in names)


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-meta", "a" * 250 + ".cs8"])
def test_tx_leaves_its_neighbours_alone_and_no_draft(name):
    intact = plant("a.cf32.part", "a.sigmf-meta.part", "a.sigmf-data.part")
    run(f"tx --to {name} {FILES}")
    assert intact() and len(list(Path().glob("*.part"))) == 3


@pytest.mark.parametrize(("form", "data"), [("cf32", "cf32"), ("sigmf-meta", "sigmf-data")])
def test_of_two_writers_to_one_name_the_later_keeps_its_recording_beside_it(form, data):
    def write(pieces):
        write_recording(Path(f"a.{form}"), form, pieces, {"global": {}}, force=False)

    def slow():
        yield np.full(2, 1, "c8")
        write([np.full(3, 2, "c8")])
        yield np.full(2, 1, "c8")

    with pytest.raises(FileExistsError, match=f"appeared meanwhile.*a.1.{form}"):
        write(slow())
    assert np.fromfile(f"a.{data}", "c8").tolist() == [2] * 3
    assert np.fromfile(f"a.1.{data}", "c8").tolist() == [1] * 4


def test_force_writes_through_a_link_and_keeps_the_mode():
    plant("private.cf32")
    Path("private.cf32").chmod(0o600)
    Path("a.cf32").symlink_to("private.cf32")
    run(f"tx --to a.cf32 --force {FILES}")
    assert Path("a.cf32").is_symlink() and Path("private.cf32").stat().st_mode & 0o777 == 0o600
    assert crc32(Path("private.cf32").read_bytes()) == crc32(recorded())


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-meta"])
def test_a_named_pipe_needs_no_force_and_stays(name):
    os.mkfifo(name)
    with Path("copy").open("wb") as copy, subprocess.Popen(["cat", name], stdout=copy) as reader:
        try:
            run(f"tx --to {name} {FILES}")
            reader.wait(60)
        finally:
            reader.kill()
    assert Path("copy").stat().st_size and Path(name).is_fifo()


@pytest.mark.parametrize("redirected", [False, True])
def test_standard_output_by_its_name_gets_the_samples_alone(start, redirected):
    with Path("log").open("wb") as log:
        line = f"tx --code 4x5 --to /dev/stdout --format cf32 --force {FILES}"
        out, err = start(line, stdout=log if redirected else subprocess.PIPE).communicate(
            timeout=99
        )
    assert crc32(out or Path("log").read_bytes()) == crc32(recorded()) and b"Sent 5 files" in err


def test_samples_are_not_mixed_with_standard_error(start):
    tx = start(f"tx --code 4x5 --to - {FILES}", stderr=subprocess.STDOUT)
    assert b"is standard error too" in tx.communicate(timeout=99)[0] and tx.returncode == 1


@pytest.mark.parametrize("force", ["", "--force"])
def test_rx_leaves_numbered_files_alone_and_takes_free_numbers(force):
    intact = plant(*(f"out/user_0.bin.{end}" for end in ("20260101", "1", "1.part", "2.part")))
    stale = recorded(files="in3 in0 in4 in2 in1").reshape(5, -1)[0]
    np.r_[stale, recorded()].tofile("both.cf32")
    assert "out/user_0.bin.2 (whole)" in run(f"rx --from both.cf32 --to out {force}")
    assert intact() and received() == CONTENTS


def test_force_keeps_an_old_file_until_its_successor_is_whole_and_names_it():
    intact = plant("out/user_0.bin", "out/user_1.bin", "out/user_1.bin.part")
    plant("out/user_2.bin")
    recorded("--radios 2", "in0 in2 in4").reshape(5, -1)[:3].tofile("some.cf32")
    output = run("rx --from some.cf32 --to out --force", 1)
    assert "left alone: out/user_0.bin, out/user_1.bin\n" in output
    assert intact() and Path("out/user_2.bin").read_bytes() == CONTENTS[2]


def test_rx_keeps_files_and_links_that_appear_while_it_waits(start):
    os.mkfifo("air.cf32")
    rx = start("rx --code 4x5 --from air.cf32 --to out")
    with Path("air.cf32").open("wb") as pipe:  # rx has looked at its folder by now
        intact = plant("out/user_0.bin", "out/user_3.bin.part", "elsewhere")
        Path("out/user_4.bin.part").symlink_to("../elsewhere")
        pipe.write(recorded().tobytes())
    status, _, err = finish(rx)
    assert intact() and status == 1 and "the received ones are out/user_0.bin.1" in err
    assert [Path("out/user_0.bin.1").read_bytes(), *received()[1:]] == CONTENTS


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_force_replaces_only_ordinary_files(make):
    recorded()
    plant()
    make("out/user_2.bin")
    assert "user_2.bin is not an ordinary file" in run("rx --from sent.cf32 --to out --force", 1)
    assert os.listdir("out") == ["user_2.bin"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Files through `ud-cdma tx` and `ud-cdma rx`: none passes for whole unless it is."""

import json
import resource
import signal
import struct
import zlib
from pathlib import Path

import air
import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma.link.io.files import file_packets
from radio_commands import CONTENTS, FILES, PLAIN, received, recorded, report, run, wait_for

CODE = ud_cdma.Code.standard(4)
pytestmark = pytest.mark.usefixtures("five_files")


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--codec none",
        "--in-step",
        "--payload-bytes 100",
        "--codec LDPC-3/4A",
        "--modulation qpsk",
    ],
)
def test_files_of_any_length_cross_a_raw_recording(options):
    recorded(options)
    table = run("rx --from sent.cf32 --to out")
    assert "Eb/N0" in table and " -0 " not in table
    assert received() == CONTENTS


def test_the_recordings_of_three_radios_add_up():
    shares = [" ".join(FILES.split()[radio::3]) for radio in range(3)]
    paths = air.three_paths(np.random.default_rng(1), (0.2, -0.2, 0), (2, 0, -2))
    arrivals = [
        air.propagate(recorded(f"--radios 3 --radio {radio}", shares[radio]), **paths[radio])
        for radio in range(3)
    ]
    air.add(*arrivals).astype("c8").tofile("sum.cf32")
    result = report("rx --radios 3 --from sum.cf32 --to out")
    assert received() == CONTENTS
    assert [round(radio["delay"], 1) for radio in result["radios"]] == [0, -0.4, -0.2]
    assert result["problems"] == []  # the radios that fell silent had sent all
    assert "radios=3, not 2" in run("rx --radios 2 --from sum.cf32 --to other", 1)


def test_missing_bytes_are_named_and_the_rest_kept_in_place():
    bursts = recorded(PLAIN).reshape(5, -1)
    bursts[3, 25_000:29_000] = 0
    bursts[[0, 2, 3, 4]].tofile("holes.cf32")
    users = report("rx --from holes.cf32 --to out", 1)["users"]
    assert users[0]["missing_bytes"] == [[242, 483], [726, 967]]
    assert [users[0][key] for key in ("good", "bad", "missing")] == [3, 1, 2]
    assert [user["complete"] for user in users] == [False, True, True, True, False]
    whole, gap = CONTENTS[0], bytes(242)
    assert not Path("out/user_0.bin").exists()
    assert (
        Path(users[0]["file"]).read_bytes()
        == whole[:242] + gap + whole[484:726] + gap + whole[968:]
    )
    assert "242-483, 726-967" in run("rx --from holes.cf32 --to out --force", 1)


def test_a_short_last_packet_alone_does_not_miscount_the_missing_ones():
    *_, last = file_packets(CONTENTS[0], 256)
    air.send(CODE, [{0: last}]).tofile("last.cf32")
    user = report("rx --from last.cf32 --to out", 1)["users"][0]
    assert (user["packets"], user["good"], user["missing"]) == (5, 1, 4)


def test_a_repeat_fills_the_gaps_and_is_counted_apart():
    recorded(f"{PLAIN} --repeat 2").reshape(10, -1)[[1, 3, 5, 7, 9, 0, 6]].tofile("holes.cf32")
    users = report("rx --from holes.cf32 --to out")["users"]
    assert received() == CONTENTS
    assert [user["good"] for user in users] == [5, 1, 1, 1, 2]
    assert [user["repeated"] for user in users] == [2, 1, 1, 1, 1]


def test_a_code_that_is_not_uniquely_decodable_is_sent_only_with_fec():
    assert "not uniquely decodable" in run(
        f"tx --code welch-4x5 --codec none --to sent.cf32 {FILES}", 1
    )
    assert not Path("sent.cf32").exists()
    with pytest.raises(ValueError, match=r"code=welch-4x5 is not uniquely decodable.*add FEC"):
        ud_cdma.burst_transmitter(ud_cdma.Code.named("welch-4x5"), fec="none")
    recorded("--code welch-4x5")
    run("rx --code welch-4x5 --from sent.cf32 --to out")
    assert received() == CONTENTS


def test_a_code_is_refused_if_fec_cannot_save_it_and_not_if_its_radios_can():
    twins = ud_cdma.Code([[1, 1, 1, 1], [1, 1, -1, -1]])
    with pytest.raises(ValueError, match="stronger codec than fec=conv-3/4"):
        ud_cdma.burst_transmitter(twins, fec="conv-3/4")
    assert ud_cdma.burst_transmitter(twins, radios=2).format.radios == 2
    with pytest.raises(ValueError, match="modulation='4pam'"):
        ud_cdma.burst_transmitter(CODE, modulation="4pam")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scale", [0.1, 1j])
def test_a_matrix_that_format_1_cannot_carry_is_delivered(scale):
    np.save("code.npy", CODE.matrix * scale)
    ud_cdma.burst_transmitter(ud_cdma.Code.load("code.npy"))
    recorded("--code code.npy")
    run("rx --code code.npy --from sent.cf32 --to out")
    assert received() == CONTENTS


def test_a_duration_limits_a_recording():
    seconds = len(recorded(PLAIN)) / 5 * 2 / 1e6
    result = report(f"rx --from sent.cf32 --to out --rate 1e6 --duration {seconds}", 1)
    assert result["bursts"] == 2


def test_two_files_of_one_length_are_not_mixed():
    first = recorded(PLAIN).reshape(5, -1)
    Path("in0").write_bytes(bytes(1000))
    np.r_[first[:2], recorded(PLAIN).reshape(5, -1)[2:]].tofile("mixed.cf32")
    assert "a second file" in run("rx --from mixed.cf32 --to out", 1)
    assert Path("out/user_0.bin.part").read_bytes() == CONTENTS[0][:484]
    assert not Path("out/user_0.bin").exists()


@pytest.mark.parametrize("stale_bursts", [1, 5])
def test_stale_bursts_of_earlier_files_do_not_block_the_new_ones(stale_bursts):
    stale = recorded(PLAIN, files="in3 in0 in4 in2 in1").reshape(5, -1)[:stale_bursts]
    np.r_[stale.ravel(), recorded()].tofile("both.cf32")
    assert "out/user_0.bin.1 (whole)" in run("rx --from both.cf32 --to out")
    assert received() == CONTENTS
    assert Path("out/user_0.bin.1").read_bytes() == CONTENTS[3]


def test_a_file_that_fails_its_crc_is_not_delivered_until_a_repeat_mends_it():
    head = struct.pack(">cBIII", b"F", 1, 0, 2, zlib.crc32(b"hi"))
    wrong, right = (dict.fromkeys(range(5), head + data) for data in (b"ho", b"hi"))
    air.send(CODE, [wrong]).tofile("a.cf32")
    assert "failed the file's CRC-32" in run("rx --from a.cf32 --to out", 1)
    assert {path.suffix for path in Path("out").iterdir()} == {".part"}
    air.send(CODE, [wrong, right]).tofile("a.cf32")
    run("rx --from a.cf32 --to out --force")
    assert received() == [b"hi"] * 5 and len(list(Path("out").iterdir())) == 5


def test_sigterm_leaves_a_report_and_no_file_that_looks_whole(start):
    with start("rx --code 4x5 --from - --to out --json") as rx:
        rx.stdin.write(recorded(PLAIN).reshape(5, -1)[:3].tobytes())
        rx.stdin.flush()
        wait_for(Path("out/user_4.bin").exists)
        rx.send_signal(signal.SIGTERM)
        assert rx.wait(60) == 1
        assert json.load(rx.stdout)["users"][0]["file"] == "out/user_0.bin.part"
    assert not Path("out/user_0.bin").exists()


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))


def test_a_full_disk_leaves_a_report_and_what_fitted(start):
    recorded()
    rx = start("rx --code 4x5 --from sent.cf32 --to out --json", small_disk)
    out, err = rx.communicate(timeout=100)
    assert rx.returncode == 1 and b"File too large" in err
    assert json.loads(out)["users"][0]["missing_bytes"] == [[484, 999]]
    assert Path("out/user_0.bin.part").read_bytes()[:484] == CONTENTS[0][:484]
    assert not Path("out/user_0.bin").exists()


@pytest.mark.parametrize("disk", [None, small_disk])
def test_an_interrupted_overwrite_leaves_the_old_recording_whole(start, disk):
    run(f"tx --to a.sigmf-meta {FILES}")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    tx = start(
        f"tx --code 4x5 --to a.sigmf-meta --force --sps 2 --repeat 9999 {FILES}",
        disk or (lambda: None),
    )
    if not disk:
        size = len(before[Path("a.sigmf-data")])
        wait_for(lambda: any(path.stat().st_size > size for path in Path().iterdir()))
        tx.send_signal(signal.SIGTERM)
    assert b"Sent" not in tx.communicate(timeout=100)[0] and tx.returncode == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_tx_says_which_file_went_to_which_user_and_questions_a_shells_order():
    Path("in4").rename("in10")
    output = run("tx --to a.cf32 in0 in1 in10 in2 in3")
    assert "2    243  in10" in output and "which is in0 in1 in2 in3 in10" in output
    assert "Warning" not in run("tx --to b.cf32 in0 in1 in2 in3 in10")


def test_an_inverted_spectrum_is_received_from_all_radios():
    shares = [" ".join(FILES.split()[radio::3]) for radio in range(3)]
    paths = air.three_paths(np.random.default_rng(2), (0.1, -0.1, 0), (1, 0, -1))
    sent = [recorded(f"--radios 3 --radio {radio}", shares[radio]) for radio in range(3)]
    arrivals = [air.propagate(own, **path) for own, path in zip(sent, paths, strict=True)]
    air.add(*arrivals).conj().astype("c8").tofile("inverted.cf32")
    run("rx --from inverted.cf32 --to out")
    assert received() == CONTENTS


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ((b"F", 1, 0, 2), None),
        ((b"F", 2, 0, 2), "have version 2"),
        ((b"F", 1, 1, 2), "outside their file"),
        ((b"?", 1, 0, 2), "hold no file"),
    ],
)
def test_file_packets_of_version_1_are_read_and_others_refused(fields, message):
    packet = struct.pack(">cBIII", *fields, zlib.crc32(b"hi")) + b"hi"
    air.send(CODE, [dict.fromkeys(range(5), packet)]).tofile("a.cf32")
    output = run("rx --from a.cf32 --to out", 1 if message else 0)
    assert message in output if message else received() == [b"hi"] * 5


def test_nothing_is_overwritten_without_force():
    recorded()
    before = Path("sent.cf32").read_bytes()
    assert "sent.cf32 exists: give --force" in run(f"tx --fec --to sent.cf32 {FILES}", 1)
    assert Path("sent.cf32").read_bytes() == before
    Path("out").mkdir()
    Path("out/user_3.bin").write_bytes(bytes(5000))
    assert "user_3.bin exists: give --force" in run("rx --from sent.cf32 --to out", 1)
    np.zeros(99, "c8").tofile("quiet.cf32")
    run("rx --from quiet.cf32 --to out --force", 1)
    assert [path.read_bytes() for path in Path("out").iterdir()] == [bytes(5000)]
    run("rx --from sent.cf32 --to out --force")
    assert received() == CONTENTS


@pytest.mark.parametrize("length", [800_000, 800_003])
def test_a_truncated_recording_is_named_and_gives_what_it_has(length):
    Path("cut.cf32").write_bytes(recorded(PLAIN).tobytes()[:length])
    assert "truncated" in run("rx --from cut.cf32 --to out", 1)
    assert Path("out/user_3.bin").read_bytes() == CONTENTS[3]


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("rx --from gone.cf32 --to out", 1, "gone.cf32 does not exist"),
        ("rx --from empty.cf32 --to out", 1, "empty.cf32 is empty"),
        ("rx --from sent.cf32 --to out --code 8x13", 1, "sends with another code"),
        ("rx --from sent.cf32 --to out --sps 2", 1, "at 2 samples a chip"),
        ("rx --from sent.cf32 --to in0", 1, "in0 is not a directory"),
        ("rx --from sent.cf32 --to out --duration -1", 1, "duration=-1.0"),
        ("rx --from sent.raw --to out", 2, "or have a --format"),
        ("rx --from - --to out", 1, "only 0 samples came"),
        (f"tx --to - --format sigmf-meta {FILES}", 1, "needs files"),
        ("rx --from sent.cf32", 2, "either --to DIR"),
        ("rx --from sent.cf32 --to out --freq 433.92", 1, "did you mean 433.92M"),
        ("rx --from sent.cf32 --to out --rate fast", 2, "such as 433.92M, 600k"),
        ("rx --from sent.cf32 --to out --rate 1M --chip-rate 600k", 1, "1.67 samples a chip"),
        ("rx --from sent.cf32 --to out --rate 2M --chip-rate 600k --sps 4", 1, "leave out --sps"),
        ("rx --from sent.cf32 --udp 65534", 1, "udp port=65534"),
        ("rx --from sent.cf32 --udp localhost", 2, "PORT or HOST:PORT"),
        ("tx --to a.cf32", 2, "either a file for each user"),
        (f"tx --to a.wav {FILES}", 2, "must end in .cf32"),
        ("rx --from soapy:driver=unplugged --to out", 2, "needs --freq"),
        ("tx --to a.cf32 in0 in1", 1, "carries 5 users"),
        ("tx --to a.cf32 in0 in1 in2 in3 gone", 1, "gone"),
        (f"tx --to a.cf32 --radios 2 --radio 2 {FILES}", 1, "radio=2"),
        (f"tx --to a.cf32 --repeat 0 {FILES}", 1, "never ends"),
        (f"tx --to a.cf32 --payload-bytes 14 {FILES}", 1, "payload_bytes=14"),
        (f"tx --to a.cf32 --rate 0 {FILES}", 1, "rate=0"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(line, status, message):
    recorded()
    Path("empty.cf32").touch()
    assert message in run(line, status)
    assert not Path("out").exists() and not Path("a.cf32").exists()

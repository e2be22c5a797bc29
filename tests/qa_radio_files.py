"""`ud-cdma tx` and `ud-cdma rx` on recordings."""

import json
import struct
import zlib
from pathlib import Path

import air
import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio import ud_cdma
from gnuradio.ud_cdma.cli import main

CODE = ud_cdma.Code.standard(4)
CONTENTS = [np.random.default_rng(size).bytes(size) for size in (1000, 0, 1, 242, 243)]
FILES = "in0 in1 in2 in3 in4"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for user, data in enumerate(CONTENTS):
        Path(f"in{user}").write_bytes(data)


@pytest.fixture
def sigmf():
    return pytest.importorskip("sigmf")


def run(line, status=0):
    command, *rest = line.split()
    result = CliRunner().invoke(main, [command, "--code", "4x5", *rest], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def report(line, status=0):
    output = run(f"{line} --json", status)
    return json.JSONDecoder().raw_decode(output, output.index("{"))[0]


def received():
    return [Path(f"out/user_{user}.bin").read_bytes() for user in range(5)]


def recorded(options="", files=FILES):
    run(f"tx --to sent.cf32 --force {options} {files}")
    return np.fromfile("sent.cf32", "c8")


def write_sigmf(data, **fields):
    fields = {"core:version": "1.0.0", **{f"core:{key}": fields[key] for key in fields}}
    metadata = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": []}
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    Path("a.sigmf-data").write_bytes(data)


@pytest.mark.parametrize("options", ["", "--fec", "--payload-bytes 100"])
def test_files_of_any_length_cross_a_raw_recording(options):
    recorded(options)
    assert "radio 0: Eb/N0" in run("rx --from sent.cf32 --to out")
    assert received() == CONTENTS


def test_a_sigmf_recording_is_valid_and_tells_its_samples_per_chip(sigmf):
    run(f"tx --to a.sigmf-meta --freq 915e6 --rate 1e6 --sps 2 {FILES}")
    recording = sigmf.sigmffile.fromfile("a.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 1e6
    assert recording.get_captures()[0]["core:frequency"] == 915e6
    run("rx --from a.sigmf-meta --to out")
    assert received() == CONTENTS


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [
        ("ci16_le", "<i2", 3e4, 0),
        ("ci16_be", ">i2", 3e4, 0),
        ("ci8", "i1", 127, 0),
        ("cu8", "u1", 127, 127.5),
    ],
)
def test_sigmf_recordings_of_whole_numbers_are_read(sigmf, datatype, dtype, scale, zero):
    parts = air.propagate(recorded(), offset=0.1).astype("c8").view("f4")
    write_sigmf(np.round(parts * scale + zero).astype(dtype).tobytes(), datatype=datatype)
    run("rx --from a.sigmf-meta --to out")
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
    bursts = recorded().reshape(5, -1)
    bursts[3, 5000:9000] = 0
    bursts[[0, 2, 3, 4]].tofile("holes.cf32")
    users = report("rx --from holes.cf32 --to out", 1)["users"]
    assert users[0]["missing_bytes"] == [[242, 483], [726, 967]]
    assert [users[0][key] for key in ("good", "bad", "missing")] == [3, 1, 2]
    assert [user["complete"] for user in users] == [False, True, True, True, False]
    whole, gap = CONTENTS[0], bytes(242)
    assert received()[0] == whole[:242] + gap + whole[484:726] + gap + whole[968:]
    assert "242-483, 726-967" in run("rx --from holes.cf32 --to out --force", 1)


def test_a_repeat_fills_the_gaps():
    recorded("--repeat 2").reshape(10, -1)[[1, 3, 5, 7, 9, 0]].tofile("holes.cf32")
    run("rx --from holes.cf32 --to out")
    assert received() == CONTENTS


def test_a_duration_limits_a_recording():
    seconds = len(recorded()) / 5 * 2 / 1e6
    result = report(f"rx --from sent.cf32 --to out --rate 1e6 --duration {seconds}", 1)
    assert result["bursts"] == 2


def test_two_files_of_one_length_are_not_mixed():
    first = recorded().reshape(5, -1)
    Path("in0").write_bytes(bytes(1000))
    np.r_[first[:2], recorded().reshape(5, -1)[2:]].tofile("mixed.cf32")
    assert "a second file" in run("rx --from mixed.cf32 --to out", 1)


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


@pytest.mark.parametrize("length", [400_000, 400_003])
def test_a_truncated_recording_is_named_and_gives_what_it_has(length):
    Path("cut.cf32").write_bytes(recorded().tobytes()[:length])
    assert "truncated" in run("rx --from cut.cf32 --to out", 1)
    assert received()[1:4] == CONTENTS[1:4]


def test_a_truncated_sigmf_recording_fails_its_checksum(sigmf):
    run(f"tx --to a.sigmf-meta {FILES}")
    Path("a.sigmf-data").write_bytes(Path("a.sigmf-data").read_bytes()[:400_003])
    assert "SHA-512 does not match" in run("rx --from a.sigmf-meta --to out", 1)
    assert received()[1:4] == CONTENTS[1:4]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("{broken", "not valid SigMF metadata: Expecting"),
        ("[]", "not valid SigMF metadata"),
        ({}, "'core:datatype' is a required property"),
        ({"datatype": "text"}, "core:datatype"),
        ({"datatype": "rf32_le"}, "must be complex"),
        ({"datatype": "ci8", "sample_rate": "fast"}, "core:sample_rate"),
        ({"datatype": "ci8", "num_channels": 2}, "num_channels=2"),
        ({"datatype": "ci8", "dataset": "gone.bin"}, "gone.bin does not exist"),
        ({"datatype": "cf32_le"}, "a.sigmf-data is empty"),
    ],
)
def test_broken_sigmf_is_named(sigmf, fields, message):
    write_sigmf(bytes(4), **({} if isinstance(fields, str) else fields))
    if isinstance(fields, str):
        Path("a.sigmf-meta").write_text(fields)
    assert message in run("rx --from a.sigmf-meta --to out", 1)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("rx --from gone.cf32 --to out", 1, "gone.cf32 does not exist"),
        ("rx --from empty.cf32 --to out", 1, "empty.cf32 is empty"),
        ("rx --from sent.cf32 --to out --code 8x13", 1, "another code: 4x5"),
        ("rx --from sent.cf32 --to out --sps 2", 1, "--sps (here 2)"),
        ("rx --from sent.cf32 --to in0", 1, "in0 is not a directory"),
        ("rx --from sent.cf32 --to out --duration -1", 1, "duration=-1.0"),
        ("rx --from sent.wav --to out", 2, "must be NAME.cf32"),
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

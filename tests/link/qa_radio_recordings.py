# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as recorders leave them, at any rate; and what `rx` says of spoiled ones."""

import hashlib
import io
import json
import os
import struct
import tarfile
import tracemalloc
import wave
import zipfile
from pathlib import Path

import air
import numpy as np
import pytest
from gnuradio.ud_cdma.link.io.names import told_by
from gnuradio.ud_cdma.link.io.sampling import Resampler
from radio_commands import CONTENTS, FILES, PLAIN, received, recorded, report, run
from scipy import signal
from scipy.io import wavfile

pytestmark = pytest.mark.usefixtures("five_files")


def heard(rate=2400):
    """At so many thousand samples a second, with a carrier offset, noise and room to full scale."""
    clean = air.propagate(recorded(PLAIN), offset=0.1, delay=50) / 2
    noisy = clean + air.noise(len(clean), 0.03, np.random.default_rng(1))
    return signal.resample(noisy, round(len(noisy) * rate / 2400)).astype("c8")


def whole(samples, dtype):
    half = 2.0 ** (8 * np.dtype(dtype).itemsize - 1)
    zero = half - 0.5 if np.dtype(dtype).kind == "u" else 0
    return np.round(samples.view("f4").astype(float) * half + zero).astype(dtype)


def arrives(line):
    result = report(f"rx --to out --force --from {line}")
    assert received() == CONTENTS
    return result


def write_sigmf(data, captures=({"core:sample_start": 0},), name="a", **fields):
    fields = {"core:version": "1.0.0", **{f"core:{key}": fields[key] for key in fields}}
    metadata = {"global": fields, "captures": captures, "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(metadata))
    Path(f"{name}.sigmf-data").write_bytes(bytes(data))


def archive(*names):
    with tarfile.open("a.sigmf", "w") as file:
        for name in names:
            for suffix in "sigmf-data", "sigmf-meta":
                file.add(f"{name}.{suffix}", f"{name}/{name}.{suffix}")


@pytest.mark.parametrize(
    ("line", "dtype"),
    [
        ("a.cu8", "u1"),
        ("A.CS8", "i1"),
        ("a.cs16", "<i2"),
        ("a.cfile", None),
        ("a.complex16s", "i1"),
        ("a.bin --format cu8", "u1"),
    ],
)
def test_raw_samples_are_read_by_their_suffix_at_their_level(line, dtype):
    samples = heard()
    samples.tofile("a.cf32")
    (whole(samples, dtype) if dtype else samples).tofile(line.split()[0])
    (radio,), (expected,) = arrives(line)["radios"], arrives("a.cf32")["radios"]
    for key in "gain_db", "ebn0_db":
        assert radio[key] == pytest.approx(expected[key], abs=0.1)


@pytest.mark.parametrize("rate", [1300, 2048, 3000, 10000])
def test_any_rate_keeps_the_eb_n0_and_gqrx_tells_it_by_name(rate):
    name = f"gqrx_20240101_120000_433920000_{rate}000_fc.raw"
    heard(rate).tofile(name)
    heard().tofile("a.cf32")
    (radio,), (expected,) = (
        arrives(f"{name} --chip-rate 600k")["radios"],
        arrives("a.cf32")["radios"],
    )
    assert radio["ebn0_db"] == pytest.approx(expected["ebn0_db"], abs=0.3)
    assert radio["carrier_offset"] == pytest.approx(0.1, abs=1e-4)


@pytest.mark.parametrize(("from_sps", "to_sps"), [(4, 2.1), (3.4133, 4), (16.67, 4), (4, 16.67)])
def test_the_resampler_gives_a_tone_at_the_new_instants_however_it_is_fed(from_sps, to_sps):
    def tone(sps, count):
        return np.exp(2j * np.pi * 0.87 / sps * np.arange(count)).astype("c8")

    pieces = np.split(tone(from_sps, 9000), [0, 1, 3, 700, 701, 5000])
    result = np.concatenate(list(Resampler(from_sps, to_sps).stream(pieces)))
    assert len(result) == pytest.approx(9000 * to_sps / from_sps, abs=1)
    assert np.abs(result - tone(to_sps, len(result)))[200:-200].max() < 0.005


@pytest.mark.parametrize("name", ["a.cs8", "a.cu8", "a.cs16", "a.sigmf-meta"])
def test_tx_writes_at_any_rate(name):
    run(f"tx --to {name} --rate 2.048M --chip-rate 600k {FILES}")
    assert Path(name).stat().st_size and arrives(
        name if "sigmf" in name else f"{name} --rate 2048kHz --chip-rate .6M"
    )["radios"][0]["clock_ppm"] == pytest.approx(0, abs=2)


def test_ppm_undoes_the_crystal_of_a_recorder_and_of_a_player():
    # A crystal 400 ppm fast takes more samples, and puts 433.92 MHz 29% of the chip rate too low.
    air.propagate(recorded(), ppm=-400, offset=-0.289).astype("c8").tofile("a.cf32")
    run("rx --from a.cf32 --to out", 1)
    (radio,) = arrives("a.cf32 --ppm 400 --freq 433.92M")["radios"]
    assert abs(radio["clock_ppm"]) < 3 and abs(radio["carrier_offset"]) < 1e-3
    run(f"tx --to b.cf32 --ppm 40 --freq 433.92M {FILES}")
    (radio,) = arrives("b.cf32")["radios"]
    assert radio["clock_ppm"] == pytest.approx(-40, abs=2)
    assert radio["carrier_offset"] == pytest.approx(-0.0289, abs=1e-4)
    assert "and not the carrier" in run("rx --from b.cf32 --to other --ppm -40")


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "f4"])
def test_a_stereo_wav_tells_its_rate(dtype):
    samples = heard(2048)
    parts = samples.view("f4") if dtype == "f4" else whole(samples, dtype)
    wavfile.write("a.wav", 2048000, parts.reshape(-1, 2))
    assert arrives("a.wav --chip-rate 600k")["problems"] == []


@pytest.mark.parametrize("lengths", [(0, 0), (36, 0), (6036, 6000), (2**32 - 1, 2**32 - 1), None])
def test_a_wav_is_read_to_its_end_unless_another_chunk_follows(lengths):
    data = whole(heard(), "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((2, 3, 2400000, 0, "NONE", ""))
        writer.writeframes(data)
    text = bytearray(file.getvalue() + (b"" if lengths else b"LIST\2\0\0\0ab"))
    for place, length in zip((4, 40), lengths or (len(text) - 8, len(data)), strict=True):
        struct.pack_into("<I", text, place, length)
    assert "Warning" not in run("rx --from - --format wav --to out", pipe=bytes(text))
    assert received() == CONTENTS


@pytest.mark.parametrize(
    ("channels", "change", "message"),
    [
        (1, {}, "is mono"),
        (2, {20: 0x55}, "compressed"),
        (2, {0: 0}, "not a WAV"),
        (2, {36: 0}, "damaged"),
    ],
)
def test_a_wav_that_holds_no_i_and_q_is_named(channels, change, message):
    wavfile.write("a.wav", 48000, np.zeros((100, channels), "i2"))
    text = Path("a.wav").read_bytes()
    Path("a.wav").write_bytes(bytes(change.get(place, byte) for place, byte in enumerate(text)))
    assert message in run("rx --from a.wav --to out", 1)


def test_a_pipe_ten_times_as_long_takes_no_more_memory():
    once = whole(heard(2048), "u1").tobytes()

    def peak(repeats):
        data = once * repeats
        tracemalloc.start()
        run("rx --from - --format cu8 --rate 2.048M --chip-rate 600k --to out --force", pipe=data)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20) < 1.5 * peak(2)  # it varies with the turns that threads take


def test_a_sigmf_recording_is_valid_and_tells_its_samples_per_chip():
    sigmf = pytest.importorskip("sigmf")
    run(f"tx --to a.sigmf-meta --freq 915e6 --rate 1e6 --sps 2 {PLAIN} {FILES}")
    recording = sigmf.sigmffile.fromfile("a.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 1e6
    assert recording.get_captures()[0]["core:frequency"] == 915e6
    assert arrives("a.sigmf-meta")["problems"] == []
    Path("a.sigmf-data").write_bytes(Path("a.sigmf-data").read_bytes()[:400_003])
    assert "SHA-512 does not match" in run("rx --from a.sigmf-meta --to cut", 1)
    assert Path("cut/user_3.bin").read_bytes() == CONTENTS[3]


@pytest.mark.parametrize(("datatype", "dtype"), [("ci16_be", ">i2"), ("ci8", "i1"), ("cu8", "u1")])
def test_sigmfs_headers_and_trailer_are_skipped(datatype, dtype):
    first, second = np.split(whole(heard(), dtype), [2 * 30_000])
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 7},
        {"core:sample_start": 30_000, "core:header_bytes": 101},
    ]
    Path("a.bin").write_bytes(bytes(7) + first.tobytes() + bytes(101) + second.tobytes() + b"end")
    write_sigmf(b"", captures, datatype=datatype, trailing_bytes=3, dataset="a.bin")
    assert arrives("a.sigmf-meta")["problems"] == []


def test_metadata_that_misses_the_schema_harmlessly_gets_a_warning():
    pytest.importorskip("sigmf")
    captures = [{"core:frequency": 433920000.0, "core:length": 400000}]  # as SDRangel writes
    write_sigmf(whole(heard(), "<i4"), captures, datatype="ci32_le", version="0.0.2")
    (problem,) = arrives("a.sigmf-meta")["problems"]
    assert "misses SigMF's schema" in problem and "core:sample_start" in problem


def test_an_archive_is_read_where_it_lies_if_it_has_one_recording():
    for name in "ab":
        write_sigmf(whole(heard(3000), "i1"), name=name, datatype="ci8", sample_rate=3e6)
    archive("a")
    before = set(os.listdir())
    arrives("a.sigmf --chip-rate 600k")
    assert set(os.listdir()) - before == {"out"}
    Path("cut.sigmf").write_bytes(Path("a.sigmf").read_bytes()[:9000])
    assert "not a whole tar archive" in run("rx --from cut.sigmf --to other", 1)
    archive("a", "b")
    assert "holds 2 recordings (a, b)" in run("rx --from a.sigmf --to other", 1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("{broken", "not valid SigMF metadata: Expecting"),
        ("[]", "not valid SigMF metadata"),
        ({}, "core:datatype=None"),
        ({"datatype": "rf32_le"}, "must be complex"),
        ({"datatype": "ci8", "sample_rate": "fast"}, "core:sample_rate='fast'"),
        ({"datatype": "ci8", "trailing_bytes": -1}, "core:trailing_bytes=-1"),
        ({"datatype": "ci8", "num_channels": 0}, "num_channels=0"),
        ({"datatype": "ci8", "dataset": "gone.bin"}, "gone.bin does not exist"),
        ({"datatype": "cf32_le"}, "a.sigmf-data is empty"),
    ],
)
def test_broken_sigmf_is_named(fields, message):
    write_sigmf(bytes(4), **({} if isinstance(fields, str) else fields))
    if isinstance(fields, str):
        Path("a.sigmf-meta").write_text(fields)
    assert message in run("rx --from a.sigmf-meta --to out", 1)


def packed(suffix):
    """As SigMF's own library packs a recording."""
    names = {f"a.sigmf-{part}": f"a/a.sigmf-{part}" for part in ("data", "meta")}
    if suffix == "zip":
        with zipfile.ZipFile("a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as file:
            for name, inside in names.items():
                file.write(name, inside)
    else:
        with tarfile.open(f"a.sigmf.{suffix}", f"w:{suffix}") as file:
            for name, inside in names.items():
                file.add(name, inside)
    return Path(f"a.sigmf.{suffix}")


@pytest.mark.parametrize("suffix", ["gz", "xz", "zip"])
def test_a_compressed_archive_is_read_and_a_damaged_one_named(suffix):
    data = whole(heard(), "i1")
    write_sigmf(data, datatype="ci8", sha512=hashlib.sha512(data).hexdigest())
    path = packed(suffix)
    assert arrives(str(path))["problems"] == []
    text = path.read_bytes()
    for damaged in text[: len(text) // 2], text[:999] + bytes(99) + text[1098:], b"text":
        path.write_bytes(damaged)
        assert str(path) in run(f"rx --from {path} --to other --force", 1)


def told_freq(line):
    (radio,) = arrives(line)["radios"]
    return radio["offset_ppm"] and pytest.approx(1e6 * radio["offset_hz"] / radio["offset_ppm"])


@pytest.mark.parametrize(
    ("name", "freq", "rate"),
    [
        ("g001_433.92M_2048k.cu8", 433.92e6, 2048e3),
        ("G001_868M_250K.CU8", 868e6, 250e3),
        ("g001_433,92M_2048k (copy).cu8", 433.92e6, 2048e3),
        ("yard-2.4Msps-1.2GHz.cs8", 1.2e9, 2.4e6),
        ("yard_433.92M_2.4M.cs8", 433.92e6, 2.4e6),
        ("RTL-SDR-20250510_080358-433_92MHz-2_4MSps-1MHz.complex16s", 433.92e6, 2.4e6),
        ("SDRSharp_20240101_120000Z_433920000Hz_IQ.wav", 433.92e6, None),
        ("HDSDR_20240101_120000Z_433920kHz_RF.wav", 433.92e6, None),
        ("baseband_433920000Hz_12-00-00_01-01-2024.wav", 433.92e6, None),
        ("run_2.4M_600k.cf32", None, None),
        ("first_100k.cf32", None, None),
        ("take_2_4Msps.cf32", None, None),
        ("433MHz_to_435MHz_4x5.cf32", None, None),
    ],
)
def test_a_name_tells_what_is_not_ambiguous(name, freq, rate):
    assert told_by(name) == (freq, rate)


def test_both_commands_go_by_the_name_unless_flags_say_otherwise():
    name = "g001_433.92M_2048k.cu8"
    whole(heard(2048), "u1").tofile(name)
    assert told_freq(f"{name} --chip-rate 600k") == 433.92e6
    assert told_freq(f"{name} --chip-rate 600k --freq 868M") == 868e6
    output = run(f"tx --to {name} --force --chip-rate 600k {FILES}")
    assert "433.92 MHz at 2.048 MS/s, by its name" in output and "at 2048000 samples" in output
    assert "says 2.048 MS/s, but --rate" in run(f"tx --to {name} --force --rate 3M {FILES}")
    assert "but --rate" in arrives(f"{name} --rate 3M")["problems"][0]


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="868300000"/></SDR-XML-Root>'


@pytest.mark.parametrize(
    ("auxi", "freq"),
    [
        (
            struct.pack("<16H2I", *[2024, 1, 1, 1, 12, 0, 0, 0] * 2, 868300000, 0) + bytes(124),
            868.3e6,
        ),
        (XML.encode("utf-16-le"), 868.3e6),
        (bytes(164), 433e6),
        (b"ab", 433e6),
    ],
    ids=["SpectraVue", "SDR Console", "blank", "short"],
)
def test_a_wavs_auxi_chunk_tells_its_frequency_before_its_name_does(auxi, freq):
    file = io.BytesIO()
    wavfile.write(file, 2400000, whole(heard(), "<i2").reshape(-1, 2))
    text = file.getvalue()
    Path("433MHz.wav").write_bytes(
        text[:36] + b"auxi" + struct.pack("<I", len(auxi)) + auxi + text[36:]
    )
    assert told_freq("433MHz.wav") == freq


def captures_at(*tunings):
    return [{"core:sample_start": start, "core:frequency": freq} for start, freq in tunings]


def test_each_capture_has_its_own_frequency_for_ppm_and_the_report():
    # A crystal 400 ppm fast puts 433.92 MHz 29% of the chip rate too low.
    samples = air.propagate(recorded(), ppm=-400, offset=-0.28).astype("c8")
    tunings = (0, 24e6), (9000, 433.92e6), (9000 + len(samples), 1e9)
    padded = np.pad(samples, 9000)
    write_sigmf(padded.tobytes(), captures_at(*tunings), datatype="cf32_le", sample_rate=2.4e6)
    assert told_freq("a.sigmf-meta --ppm 400") == 433.92e6


def test_a_signal_that_stays_while_the_recorder_is_retuned_is_followed_at_freq():
    bursts = recorded().reshape(5, -1)
    first, rest = bursts[:2].ravel(), air.propagate(bursts[2:].ravel(), offset=-1.0).astype("c8")
    captures = captures_at((0, 433.92e6), (len(first), 434.52e6))
    write_sigmf(np.r_[first, rest].tobytes(), captures, datatype="cf32_le", sample_rate=2.4e6)
    assert "from 433.92 MHz to 434.52 MHz" in run("rx --from a.sigmf-meta --to out", 1)
    arrives("a.sigmf-meta --freq 433.92M")


def test_sigmf_numbers_in_quotes_are_read():
    captures = captures_at(("0", "433.92e6"))
    fields = {"num_channels": "1", "sample_rate": "2048000", "trailing_bytes": "0"}
    write_sigmf(whole(heard(2048), "i1"), captures, datatype="ci8", **fields)
    assert told_freq("a.sigmf-meta --chip-rate 600k") == 433.92e6


def with_inline_headers(samples):
    from gnuradio import blocks, gr

    graph = gr.top_block()
    sink = blocks.file_meta_sink(8, "meta.dat", 2.4e6, 1, blocks.GR_FILE_FLOAT, True, 10_000)
    graph.connect(blocks.vector_source_c(samples), sink)
    graph.run()
    sink.close()
    return np.fromfile("meta.dat", "u1")


def tone(count):
    return np.exp(2j * np.pi * 0.05 * np.arange(count)).astype("c8")


def noise(count):
    return air.noise(count, 0.15, np.random.default_rng(2))


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("a.cf32", lambda x: x.view("f4").clip(-0.04, 0.04), "are clipped"),
        ("a.cs8", lambda x: whole((40 * x.view("f4")).clip(-1, 0.99), "i1"), "are clipped"),
        ("a.cs8", lambda x: whole(x, "u1"), "unsigned ones read as signed"),
        ("a.cu8", lambda x: whole(x, "i1"), "unsigned ones read as signed"),
        ("a.cs8", lambda x: whole(x / 40, "i1"), "raise the gain"),
        ("a.cf32", lambda x: whole(x, "u1"), "not 32-bit floats"),
        ("a.cf32", lambda x: heard(2048), "3.413 samples a chip, not 4"),
        ("a.cf32", lambda x: heard(10000), "--rate 10M"),
        ("a.cf32", with_inline_headers, "File Meta Sink"),
        (
            "a.cs8",
            lambda x: whole(noise(len(x)) + tone(len(x)) / 3, "i1"),
            "a strong tone, 120 kHz",
        ),
        ("a.cs8", lambda x: whole(x + noise(len(x)), "i1"), None),
        ("a.cf32", lambda x: noise(len(x)), None),
    ],
)
def test_the_cause_of_lost_bursts_is_named_and_no_other(name, spoil, cause):
    spoil(heard()).tofile(name)
    problems = report(f"rx --from {name} --to out", 1)["problems"]
    causes = [each for each in problems if "truncated" not in each and "radio 0" not in each]
    assert [cause in each for each in causes] == [True] * bool(cause), causes

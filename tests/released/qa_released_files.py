# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release stored opens whole. Each release's contents.json says what is in its files."""

import csv
import json
import shutil
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio.ud_cdma import Code, Codebook, detect, link, sim, spread
from released_commands import START, ud_cdma

STORED = Path(__file__).resolve().parent / "stored"
# These are worked out from the counts, and may get better: `user_ber` was stored as 0 for no bits.
DERIVED = ("_low", "_high", "_text", "doubt", "user_ber")


def stored(kind, pattern="{}"):
    """Each file of a kind, with its entry in contents.json."""
    found = []
    for contents in sorted(STORED.glob("*/contents.json")):
        for name, entry in json.loads(contents.read_text()).get(kind, {}).items():
            assert any((contents.parent / kind).glob(f"{name}*")), f"{contents}: {name} is gone"
            paths = sorted((contents.parent / kind).glob(pattern.format(name)))
            found += [pytest.param(p, entry, id=f"{contents.parent.name}/{p.name}") for p in paths]
    return pytest.mark.parametrize("path, entry", found)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def numbers(entry):
    return np.vectorize(complex)(entry)


@pytest.mark.filterwarnings("ignore:.*uniquely decodable")
@stored("codes", "{}.*")
def test_a_code_has_its_matrix(path, entry):
    assert np.array_equal(Code.load(path).matrix, numbers(entry))


@stored("codebooks", "{}.*")
def test_a_codebook_has_its_codewords(path, entry):
    codewords = numbers(entry)  # (chips, 4, users)
    users = np.arange(codewords.shape[2])
    bits = np.random.default_rng(1).integers(0, 2, (99, len(users), 2))
    expected = codewords[:, bits @ [2, 1], users].sum(axis=2).T
    assert np.allclose(spread(Codebook.load(path), bits.reshape(99, -1)), expected, atol=1e-6)


def points_in(path):
    """Read without the module."""
    if path.suffix == ".json":
        points = json.loads(path.read_text())["points"]
    else:
        rows = csv.DictReader(path.read_text().splitlines())
        points = [{key: value(cell) for key, cell in row.items() if cell} for row in rows]
    left_out = (*DERIVED, "format", "complete", "software", "parameters")
    return [
        {
            key: each
            for key, each in point.items()
            if each is not None and not key.endswith(left_out)
        }
        for point in points
    ]


def value(cell):
    try:
        return json.loads(cell)
    except ValueError:
        return cell


@stored("sweeps", "{}_*")
def test_a_sweep_has_its_points(path, entry):
    pytest.importorskip("pandas")
    rows = sim.Result.load(path).to_frame().to_dict("records")
    for now, then in zip(rows, points_in(path), strict=True):
        for key in then:
            is_float = isinstance(value := then[key], float)
            assert now[key] == (pytest.approx(value, rel=1e-9, abs=0) if is_float else value), key


@stored("sweeps", "{}_half.*")
def test_a_sweep_resumes_and_keeps_its_counts(path, entry):
    for needed in path.parent.glob("mine.*"):
        shutil.copy(needed, ".")
    out = Path(shutil.copy(path, "."))
    if out.suffix == ".json":
        # A sweep that starts again could draw the same counts, but never so large a `squares`.
        result = json.loads(out.read_text())
        for point in result["points"]:
            point["squares"] = point["errors"] ** 2
        out.write_text(json.dumps(result))
    before, data = points_in(out), out.read_bytes()

    result = json.loads(ud_cdma(f"ber {entry} --workers 1 --out {out} --json"))
    assert result["complete"] and points_in(out) != before
    if data in [copy.read_bytes() for copy in Path().glob(f"{out.stem}*")]:
        return  # what is decoded differently today is counted afresh, beside a copy of the file
    for now, then in zip(points_in(out), before, strict=True):
        for key in ("bits", "errors", "trials", "faulty_trials", "squares", "user_errors"):
            assert np.all(np.greater_equal(now[key], then[key])), key


@stored("recordings")
def test_a_recording_gives_its_files(path, entry):
    Path("in").symlink_to(path.parents[1])
    ud_cdma(f"rx --from in/recordings/{path.name} --to out {entry['rx']}")
    received = {file.name: file.read_bytes().hex() for file in Path("out").iterdir()}
    assert received == {f"user_{user}.bin": data for user, data in enumerate(entry["files"])}


@stored("datagrams")
def test_a_recording_gives_its_datagrams(path, entry):
    Path("in").symlink_to(path.parents[1])
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(60)
        first = port.getsockname()[1] - entry["user"]  # only this user sent
        ud_cdma(f"rx --from in/datagrams/{path.name} --udp {first} {entry['rx']}")
        assert [port.recv(999).hex() for _ in entry["sent"]] == entry["sent"]


@stored("logs")
def test_a_recording_gives_its_log(path, entry):
    """No command reads a log, so what holds is that its keys keep their meaning."""
    Path("in").symlink_to(path.parents[1])
    ud_cdma(f"rx {entry} --log new.jsonl")
    logs = (map(json.loads, each.read_text().splitlines()) for each in (Path("new.jsonl"), path))
    margins = {"time": 1e-5, "level": 0.5, "ebn0_db": 6}  # estimates, the last of almost no noise
    for now, then in zip(*logs, strict=True):
        for key in then:
            assert now[key] == pytest.approx(then[key], abs=margins.get(key, 0)), key


@stored("open_frames")
def test_a_recording_gives_its_symbols(path, entry):
    code = Code.standard(4, users=4)
    samples = np.fromfile(path, np.int8).astype("f4").view("c8") / 128
    receiver = link.ChipReceiver(code, sps=2)
    frames = [burst.symbols for burst in receiver.push(samples) + receiver.flush()]
    options = {"modulation": entry["modulation"], "detector": "ml"}
    bits = np.concatenate(
        [detect(code, each.chips, gains=each.gains, **options) for each in frames]
    )
    assert np.packbits(bits).tobytes().hex() == entry["bits"]
    assert [list(each.numbers) for each in frames] == [[0] * 4, [32] * 4]


@stored("feedback")
def test_a_transmitter_takes_each_message_and_ends_at_the_last(path, entry):
    names = [f"in{user}" for user in range(len(entry["files"]))]
    for name, data in zip(names, entry["files"], strict=True):
        Path(name).write_bytes(bytes.fromhex(data))
    with zmq.Context() as context, context.socket(zmq.XPUB) as receiver:
        receiver.linger, receiver.rcvtimeo = 0, 100_000
        port = receiver.bind_to_random_port("tcp://127.0.0.1")
        command = [*START, *f"tx {entry['tx']} --to - --feedback {port}".split(), *names]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as tx:
            receiver.recv()  # it has subscribed
            for message in path.read_bytes().splitlines():
                receiver.send(message)
            warnings = tx.communicate()[1].decode()
    assert tx.returncode == 0 and "ignored" not in warnings, warnings

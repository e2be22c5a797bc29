# SPDX-License-Identifier: GPL-3.0-or-later
"""`--feedback`, through the commands: on virtual radios, and through pipes that a test joins."""

import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import air
import numpy as np
import pytest
import zmq
from gnuradio.ud_cdma import Code, link
from gnuradio.ud_cdma.cli import _feedback
from gnuradio.ud_cdma.link.io.collector import FileCollector
from gnuradio.ud_cdma.link.io.files import FileSender
from gnuradio.ud_cdma.link.io.resending import Resender
from radio_commands import CONTENTS, FILES, finish, received, run

PIPED = "--code 4x5 --rate 2.4M --freq 433.92M"
slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.fixture
def port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def lossy(port):
    """Passes on the messages from `port`, with a third cut short, and gives the last one's time."""
    with zmq.Context() as context, context.socket(zmq.SUB) as ear, context.socket(zmq.PUB) as mouth:
        ear.linger = mouth.linger = 0
        ear.subscribe(b"")
        ear.connect(f"tcp://127.0.0.1:{port}")
        rng = np.random.default_rng(0)

        def relay(milliseconds=0):
            time = None
            while ear.poll(milliseconds):
                message, milliseconds = ear.recv(), 0
                mouth.send(message[:-9] if rng.random() < 1 / 3 else message)
                time = json.loads(message)["time"]
            return time

        relay.port = mouth.bind_to_random_port("tcp://127.0.0.1")
        yield relay


def files_of(radio, radios=3):
    return " ".join(FILES.split()[radio::radios])


def arriving(process, ppm, delay, gain, count=2**15):
    """Pieces of what a process writes, from a crystal that is off, until it ends."""
    kept, first = np.zeros(delay, "c8"), 0
    for start in range(0, 2**40, count):
        own = np.arange(start, start + count) * (1 + 1e-6 * ppm)
        wanted = 8 * max(0, int(own[-1]) + 6 - first - len(kept))
        if len(data := process.stdout.read(wanted)) < wanted:
            return
        kept = np.r_[kept, np.frombuffer(data, "c8")]
        whole, t = (own - first).astype(int), (own % 1).astype("f4")
        samples = 0
        for k in range(4):  # Lagrange's cubic
            weights = [(t + 1 - j) / (k - j) for j in range(4) if j != k]
            samples += kept[whole + k] * weights[0] * weights[1] * weights[2]
        turns = 433.92 / 2.4 * 1e-6 * ppm * np.arange(start, start + count)
        yield gain * samples * np.exp(2j * np.pi * turns)
        kept, first = kept[whole[-1] :], first + whole[-1]


def join(streams, rx, relay, fades=lambda piece: False):
    rng = np.random.default_rng(1)
    for number in range(10**6):
        if not (pieces := [piece for each in streams if (piece := next(each, None)) is not None]):
            return
        samples = sum(pieces) * (not fades(number)) + air.noise(len(pieces[0]), 0.005, rng)
        rx.stdin.write(samples.astype("c8").tobytes())
        relay()


@pytest.mark.parametrize("mode", ["--in-step --codec none", slow("--free-running")])
def test_three_pipes_deliver_all_through_fades_with_a_third_of_the_feedback_spoilt(
    five_files, start, port, lossy, mode
):
    Path("in0").write_bytes(data := np.random.default_rng(0).bytes(5000))
    rx = start(f"rx {PIPED} --from - --to out --json --feedback {port}")
    options = f"{PIPED} {mode} --to - --feedback localhost:{lossy.port} --radios 3"
    txs = [start(f"tx {options} --radio {radio} {files_of(radio)}") for radio in range(3)]
    streams = list(map(arriving, txs, (-20, 4, 19), (0, 77_777, 123_456), (0.5, 0.2, 0.4)))
    join(streams, rx, lossy, fades=lambda piece: piece % 16 == 15)
    results = list(map(finish, txs))
    assert [status for status, *_ in results] == [0, 0, 0], results
    assert "malformed" in results[0][2] and ("In step" in results[0][2]) == ("step" in mode)
    status, out, err = finish(rx)
    assert status == 0 and received() == [data, *CONTENTS[1:]], err
    assert "probe" not in out + err


def test_three_hackrfs_with_their_own_crystals_deliver_every_file(cable, start, port, lossy):
    """One runs out of samples. The air waits for the receiver, however busy the machine is."""
    common = "--code 4x5 --freq 433.92M --chip-rate 250k --feedback"
    options = f"{common} {lossy.port} --rate 2M --in-step --codec none --radios 3"
    devices = "ppm=-20,start=0", "ppm=3,start=0.2,fail=underrun,at=1.2", "ppm=19,start=0.1"

    def play_until(seconds):
        Path("next").write_text(str(seconds))
        Path("next").replace(f"{cable}.until")

    play_until(until := 0.5)
    rx, txs = None, []
    for radio, own in enumerate(devices):
        sink = f"soapy:driver=hackrf,{own}"
        txs.append(start(f"tx {options} --radio {radio} --to {sink} {files_of(radio)}"))
    while not rx or rx.poll() is None:
        if not rx and (len(list(cable.glob("*.tx"))) == 3 or any(tx.poll() for tx in txs)):
            source = "soapy:driver=rtlsdr,ppm=30 --rate 1M --duration 100"
            rx = start(f"rx {common} {port} --from {source} --to out --json")
        chips = lossy(1000)
        play_until(until := max(until, chips / 250e3 + 0.6) if chips else until + 0.07)
    play_until(1000)
    results = list(map(finish, txs))
    assert [status for status, *_ in results] == [0, 0, 0], results
    assert "sends no data: it ran out of samples" in results[1][2]
    status, out, err = finish(rx)
    assert status == 0 and received() == CONTENTS, err
    assert all(abs(radio["offset_hz"]) < 40 for radio in json.loads(out)["radios"])


@pytest.mark.parametrize("mode", ["", slow("--in-step --modulation qpsk")])
def test_one_plain_pipe_delivers(five_files, start, port, mode):
    tx = start(f"tx --code 4x5 {mode} --to - --feedback {port} {FILES}")
    rx = start(f"rx --code 4x5 --from - --to out --feedback {port}", stdin=tx.stdout)
    assert finish(rx)[0] == 0 and tx.wait(100) == 0 and received() == CONTENTS


@pytest.mark.slow
def test_a_datagram_waits_until_its_radio_is_in_step(five_files, start, port):
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(100)
        out = own.getsockname()[1]
        tx = start(f"tx --code 4x5 --in-step --to - --feedback {port} --udp {port + 1}")
        assert b"datagrams are taken" in tx.stderr.readline()
        own.sendto(b"hello", ("127.0.0.1", port + 1))
        rx = start(f"rx --code 4x5 --from - --udp {out} --feedback {port}", stdin=tx.stdout)
        assert own.recv(99) == b"hello"
    tx.send_signal(signal.SIGINT)
    status, out, err = finish(rx)
    assert tx.wait(100) == 0 and status == 0, out + err


@pytest.mark.parametrize("mode", ["--in-step", "--free-running"])
def test_without_feedback_for_a_minute_of_samples_tx_fails(five_files, port, monkeypatch, mode):
    monkeypatch.setattr(_feedback, "_WAIT_SECONDS", 0.001)
    os.mkfifo("pipe.cs8")
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(Path("pipe.cs8").read_bytes)
        line = f"tx {mode} --rate 40k --sps 2 --to pipe.cs8 --feedback {port} {FILES}"
        assert f"no feedback has come from 127.0.0.1:{port} for 60 s" in run(line, 1)
    assert len(reading.result()) / 2 / 40e3 == pytest.approx(61, abs=1)
    if mode == "--in-step":
        Path("probes.cs8").write_bytes(reading.result()[:400_000])
        output = run("rx --from probes.cs8 --sps 2 --to out", 1)
        assert output.count("radio 0: not in step, and sends only probes; give rx --feedback") == 1
        assert "no radio came into step" in output


@pytest.mark.parametrize("ending", ["Ctrl-C", "closed pipe"])
def test_tx_fails_if_it_ends_before_the_receiver_has_all(five_files, start, port, ending):
    tx = start(f"tx --code 4x5 --in-step --to - --feedback {port} {FILES}")
    tx.stdout.read(8)
    if ending == "Ctrl-C":
        tx.send_signal(signal.SIGINT)
        tx.stdout.read()
    tx.stdout.close()
    assert tx.wait(100) == 1
    assert tx.stderr.read().decode().endswith("does not have all of user(s) 0, 1, 2, 3, 4\n")


def test_feedback_is_published_on_loopback_alone(five_files, start, port):
    rx = start(f"rx --code 4x5 --from - --to out --feedback {port}")
    rx.stdin.write(bytes(2**20))  # more than the pipe holds, so it is running
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = [row[1] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "0A"]
    assert listening == [f"0100007F:{port:04X}"]
    assert "cannot publish feedback" in run(f"rx --from - --to out --feedback {port}", 1)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (f"--to air.cf32 --feedback 5000 {FILES}", 2, "air.cf32 is a recording"),
        (f"--to - --feedback 5000 --repeat 2 {FILES}", 2, "leave out --repeat"),
        (f"--to - --feedback 70000 {FILES}", 1, "feedback port=70000: must be"),
        (f"--to - --feedback localhost {FILES}", 2, "must be PORT or HOST:PORT"),
        ("--to - --feedback 5000 --udp 6000", 2, "--feedback needs --in-step"),
    ],
)
def test_feedback_that_cannot_work_is_refused(five_files, options, status, message):
    assert message in run(f"tx {options}", status)


@pytest.mark.parametrize("mishap", [None, "restart", "wrong byte"])
def test_only_what_is_missing_is_sent_again(five_files, mishap):
    """Over a link that loses a fifth of the packets and a third of the feedback, 20 bursts late.
    The gaps are more than one message holds."""
    Path("in0").write_bytes(data := np.random.default_rng(0).bytes(20_000))
    transmitter = link.Transmitter(Code.standard(4), payload_bytes=34)
    resender = Resender(FileSender(transmitter, list(map(Path, FILES.split()))))
    collector, rng, late = FileCollector(Path("out"), 5), np.random.default_rng(1), [None] * 20
    identity = 0
    for count, payloads in enumerate(resender):
        assert count < 2700
        if count == 700 and mishap == "restart":
            collector, identity = FileCollector(Path("out"), 5, force=True), 1
        if count == 700 and mishap == "wrong byte":
            payloads[0] = payloads[0][:-1] + b"?"
        packets = [(u, 0, p) for u, p in payloads.items() if rng.random() > 0.2 or count == 700]
        collector.add(SimpleNamespace(bad_users=[], packets=packets))
        late.append(SimpleNamespace(receiver=identity, files=collector.states()))
        if (message := late.pop(0)) and rng.random() > 1 / 3:
            resender.confirm(message)
    assert resender.done and received() == [data, *CONTENTS[1:]]
    assert count < 1000 / 0.8 * 1.08 or mishap

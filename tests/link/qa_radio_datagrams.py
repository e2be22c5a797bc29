# SPDX-License-Identifier: GPL-3.0-or-later
"""Live data: `tx --udp` and `rx --udp`, on loopback."""

import json
import os
import re
import signal
import socket
from contextlib import ExitStack

import air
import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import link
from gnuradio.ud_cdma.link.io import datagrams
from radio_commands import finish, recorded, report, run, wait_for

CODE = ud_cdma.Code.standard(4)


def listen(stack, count):
    """Sockets on neighbouring ports that were free, and the first port."""
    while True:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        sockets[0].bind(("127.0.0.1", 0))
        first = sockets[0].getsockname()[1]
        try:
            for user, each in enumerate(sockets):
                each.settimeout(100)
                if user:
                    each.bind(("127.0.0.1", first + user))
            return sockets, first
        except (OSError, OverflowError):
            continue


def free_ports(count):
    with ExitStack() as stack:
        return listen(stack, count)[1]


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize(
    "options", ["", pytest.param("--free-running --modulation qpsk", marks=pytest.mark.slow)]
)
def test_datagrams_of_any_length_cross_for_all_users(stack, start, options):
    outputs, out_port = listen(stack, 13)
    in_port = free_ports(13)

    both = "--code 8x13 --format cs8 --rate 2.048M --chip-rate 600k"
    tx = start(f"tx {both} {options} --udp {in_port} --to -")
    rx = start(f"rx {both} --udp {out_port} --from - --json", stdin=tx.stdout)
    assert f"127.0.0.1:{in_port}".encode() in tx.stderr.readline()
    rng = np.random.default_rng(1)
    sizes = [1, 243, 244, 245, 488, 0, 1472, 8000]
    sent = [[rng.bytes(size) for size in np.roll(sizes, user)] for user in range(13)]
    for user, own in enumerate(sent):
        for datagram in own:
            outputs[0].sendto(datagram, ("127.0.0.1", in_port + user))
    assert [[each.recv(9000) for _ in sizes] for each in outputs] == sent

    tx.send_signal(signal.SIGTERM)
    assert b"Sent 104 datagram(s)" in tx.stderr.read()
    users = json.load(rx.stdout)["users"]
    assert {(user["datagrams"], user["bytes"], user["lost"]) for user in users} == {
        (8, sum(sizes), 0)
    }
    assert (tx.wait(60), rx.wait(60)) == (0, 0)


def test_a_datagram_that_lacks_a_fragment_is_counted_and_not_delivered(stack, five_files):
    outputs, port = listen(stack, 5)
    sent = [bytes([number]) * 600 for number in range(5)]
    parts = [part for n, each in enumerate(sent) for part in datagrams.fragments(each, n, 256)]
    kept = [{2: part} for place, part in enumerate(parts) if place not in (4, 6, 7, 8, 9)]
    air.send(CODE, kept).tofile("a.cf32")
    user = report(f"rx --from a.cf32 --udp {port}", 1)["users"][2]
    assert (user["datagrams"], user["lost"]) == (2, 3)
    assert [outputs[2].recv(999) for _ in range(2)] == [sent[0], sent[4]]
    assert "if they are datagrams, give --udp" in run("rx --from a.cf32 --to out", 1)
    recorded()
    assert "if they are files, give --to" in run(f"rx --from sent.cf32 --udp {port}", 1)


def spoiled(packets, places):
    """Writes user 2's packets to a.cf32, with noise over the data of the bursts at `places`."""
    transmitter = link.Transmitter(CODE, **air.IN_STEP)
    bursts = np.array([transmitter.burst({2: packet}) for packet in packets])
    noise = air.noise(2000, 0.3, np.random.default_rng(1))
    bursts[places, 22_000:24_000] = noise
    bursts.tofile("a.cf32")


@pytest.mark.parametrize(
    ("size", "places", "lost"),
    [(9, [0], 1), (9, [3], 1), (9, [0, 2, 3], 3), (400, [7], 1), (400, [5, 6, 7], 2), (9, [], 0)],
)
def test_first_and_last_datagrams_that_fail_their_crc_are_lost(
    stack, five_files, size, places, lost
):
    sent = np.random.default_rng(1).bytes(size)
    spoiled([part for n in range(4) for part in datagrams.fragments(sent, n, 256)], places)
    user = report(f"rx --from a.cf32 --udp {listen(stack, 5)[1]}", int(lost > 0))["users"][2]
    assert (user["datagrams"], user["lost"]) == (4 - lost, lost)


def test_datagrams_before_the_first_that_is_heard_are_lost_and_a_new_start_is_no_loss(
    stack, five_files
):
    spoiled([datagrams.fragments(b"x", number, 256)[0] for number in (3, 4, 0, 1)], [])
    user = report(f"rx --from a.cf32 --udp {listen(stack, 5)[1]}", 1)["users"][2]
    assert (user["datagrams"], user["lost"]) == (4, 3)


def test_datagrams_lost_at_the_sender_are_not_blamed_on_the_rate(stack, five_files):
    transmitter = link.Transmitter(CODE, payload_bytes=32, sps=2)
    packets = (datagrams.fragments(n.to_bytes(16, "big"), n, 32)[0] for n in range(1, 50))
    np.concatenate([transmitter.burst({1: packet}) for packet in packets]).tofile("a.cf32")
    assert report(f"rx --from a.cf32 --sps 2 --udp {listen(stack, 5)[1]}", 1)["problems"] == []


def flood(port, count, size=4):
    with socket.socket(type=socket.SOCK_DGRAM) as source:
        for number in range(count):
            source.sendto(number.to_bytes(size, "big"), ("127.0.0.1", port))


def counted(start, count, *, frozen=False, size=4, signals=1):
    """Floods `tx`, and stops it at once. Gives what it sent and lost, and its status."""
    port = free_ports(5)
    tx = start(f"tx --code 4x5 --udp {port} --payload-bytes 16 --sps 2 --to a.cs8")
    tx.stdout.readline()
    if frozen:
        tx.send_signal(signal.SIGSTOP)
        os.waitpid(tx.pid, os.WUNTRACED)
    flood(port + 1, count, size)
    tx.send_signal(signal.SIGCONT)
    tx.send_signal(signal.SIGINT)
    if signals > 1:
        assert any(b"still wait" in line for line in tx.stderr)
        tx.send_signal(signal.SIGINT)
    status, out, err = finish(tx)
    lost = re.search(r"(\d+) datagram\(s\) were lost", err)
    return int(re.search(r"Sent (\d+)", out)[1]), int(lost[1]) if lost else 0, status


@pytest.mark.parametrize("count", [400, pytest.param(4000, marks=pytest.mark.slow)])
def test_datagrams_sent_back_to_back_arrive_or_are_counted_at_both_ends(
    stack, start, five_files, count
):
    sent, lost, status = counted(start, count)
    assert (sent + lost, status) == (count, int(lost > 0))
    user = report(f"rx --from a.cs8 --sps 2 --udp {listen(stack, 5)[1]}", status)["users"][1]
    assert (user["datagrams"], user["lost"]) == (sent, lost)


def test_what_the_kernel_drops_and_what_still_waits_is_counted_at_both_ends(
    stack, start, five_files
):
    # 24 MB, which is more than the kernel's queue holds.
    sent, lost, status = counted(start, 400, frozen=True, size=60_000, signals=2)
    assert (sent + lost, status) == (400, 1)
    user = report(f"rx --from a.cs8 --sps 2 --udp {listen(stack, 5)[1]}", 1)["users"][1]
    assert (user["datagrams"], user["lost"]) == (sent, lost)


@pytest.mark.parametrize(("limit", "value"), [("MAX_WAITING", 10), ("MAX_WAITING_BYTES", 43)])
def test_the_ports_are_read_between_bursts_into_a_bounded_queue(stack, monkeypatch, limit, value):
    monkeypatch.setattr(f"gnuradio.ud_cdma.link.io.inbox.{limit}", value)
    ports = datagrams.Ports(free_ports(5))
    sender = datagrams.DatagramSender(link.Transmitter(CODE), ports, stack)
    flood(ports.first + 1, 25)
    wait_for(lambda: sender.dropped == 15)
    assert sender.packets().keys() == {1}
    assert (sender.sent, sender.unsent) == (1, 9)


def test_a_port_in_use_is_named(stack, five_files):
    port = listen(stack, 5)[1]
    assert f"cannot listen on 127.0.0.1:{port}" in run(f"tx --udp {port} --to a.cf32", 1)

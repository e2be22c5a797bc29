# SPDX-License-Identifier: GPL-3.0-or-later
"""Live data: `tx --udp` and `rx --udp`, on loopback."""

import json
import signal
import socket
from contextlib import ExitStack

import air
import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import link
from gnuradio.ud_cdma.link.io import datagrams
from radio_commands import recorded, report, run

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


def test_a_flood_is_dropped_and_counted(stack, monkeypatch):
    monkeypatch.setattr(datagrams, "MAX_WAITING", 10)
    ports = datagrams.Ports(free_ports(5))
    sender = datagrams.DatagramSender(link.Transmitter(CODE), ports, stack, wait=10)
    with socket.socket(type=socket.SOCK_DGRAM) as flood:
        for _ in range(25):
            flood.sendto(b"x", ("127.0.0.1", ports.first + 1))
    assert next(iter(sender)).keys() == {1}
    assert (sender.taken, sender.dropped, sender.unsent) == (25, 15, 9)


def test_a_port_in_use_is_named(stack, five_files):
    port = listen(stack, 5)[1]
    assert f"cannot listen on 127.0.0.1:{port}" in run(f"tx --udp {port} --to a.cf32", 1)

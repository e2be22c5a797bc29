# SPDX-License-Identifier: GPL-3.0-or-later
"""The Burst Transmitter and Burst Receiver in flowgraphs."""

import socket
import time

import air
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, network, pdu, ud_cdma
from radio_commands import wait_for

CODE = ud_cdma.Code.standard(8)


def packet(user, data):
    return pmt.cons(pmt.to_pmt({"user": user}), pmt.init_u8vector(len(data), list(data)))


def messages(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def packets(store):
    return [(meta["user"], meta["sequence"], bytes(data)) for meta, data in messages(store)]


def listen(graph, source, **options):
    receiver = ud_cdma.burst_receiver(CODE, **options)
    stores = blocks.message_debug(), blocks.message_debug()
    graph.connect(source, receiver)
    for port, store in zip(("pdus", "reports"), stores, strict=True):
        graph.msg_connect(receiver, port, store, "store")
    return receiver, *stores


def first_samples(transmitter, bursts):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, blocks.head(8, bursts * 4 * transmitter.format.chips), sink)
    graph.run()
    return np.array(sink.data())


def test_a_busy_user_delays_nobody_and_then_zeros_follow(variant):
    transmitter = variant.burst_transmitter(CODE, payload_bytes=8, fec=True)
    for user, data in (2, b"one"), (2, b""), (2, b"12345678"), (12, b"other"):
        transmitter.post(packet(user, data))
    assert transmitter.queued() == 4
    data = [{2: b"one", 12: b"other"}, {2: b""}, {2: b"12345678"}]
    expected = air.send(CODE, data, payload_bytes=8, fec=True)
    samples = first_samples(transmitter, 5)
    assert np.allclose(samples, np.pad(expected, (0, len(samples) - len(expected))), atol=1e-5)


def test_an_idle_transmitter_can_send_filler():
    options = {"radios": 3, "radio": 1, "payload_bytes": 8, "sps": 3}
    transmitter = ud_cdma.burst_transmitter(CODE, idle="filler", **options)
    assert np.allclose(
        first_samples(transmitter, 3), air.send(CODE, [{}] * 4, **options), atol=1e-5
    )


@pytest.mark.parametrize("with_chips", [False, True])
@pytest.mark.parametrize("cut", [0, 10 * 4])
def test_the_last_burst_of_a_finite_stream_is_received(variant, with_chips, cut):
    data = air.payloads(CODE, 2, np.random.default_rng(1))
    samples = air.send(CODE, data, **air.IN_STEP)
    graph, chips = gr.top_block(), blocks.vector_sink_c()
    receiver, pdus, reports = listen(graph, blocks.vector_source_c(samples[: len(samples) - cut]))
    if with_chips:
        graph.connect(receiver, chips)
    graph.run()
    assert packets(pdus) == [(k, n, burst[k]) for n, burst in enumerate(data) for k in range(13)]
    assert receiver.good() == [2] * 13 and receiver.bad() == receiver.missing() == [0] * 13
    for report in messages(reports):
        assert report["good_users"] == list(range(13)) and report["snr_db"] > 30
        assert {"gain_db", "phase", "carrier_offset", "delay"} < set(report["radios"][0])
    assert len(messages(reports)) == 2
    if with_chips:  # sums of 13 signs are odd numbers
        assert len(chips.data()) == 2 * 8 * 265 * 8
        assert np.abs(np.real(chips.data()) % 2 - 1).max() < 0.2


def test_a_finite_stream_of_pdus_crosses_and_the_flowgraph_ends():
    data = np.random.default_rng(1).bytes(60)
    graph = gr.top_block()
    framed = blocks.stream_to_tagged_stream(1, 1, 6, "length")
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    label = pdu.pdu_set(pmt.intern("user"), pmt.from_long(7))
    transmitter = ud_cdma.burst_transmitter(CODE, payload_bytes=6, idle="wait")
    graph.connect(blocks.vector_source_b(list(data)), framed, to_pdu)
    graph.msg_connect(to_pdu, "pdus", label, "pdus")
    graph.msg_connect(label, "pdus", transmitter, "pdus")
    _, pdus, _ = listen(graph, transmitter)
    graph.run()
    assert packets(pdus) == [(7, n, data[6 * n : 6 * n + 6]) for n in range(10)]


def test_a_lone_packet_arrives_with_no_samples_after_it():
    graph = gr.top_block()
    transmitter = ud_cdma.burst_transmitter(CODE, payload_bytes=1, idle="wait")
    _, pdus, _ = listen(graph, transmitter)
    graph.start()
    time.sleep(0.1)
    transmitter.post(packet(1, b"x"))
    deadline = time.monotonic() + 20
    while not pdus.num_messages() and time.monotonic() < deadline:
        time.sleep(0.01)
    received = packets(pdus)
    graph.stop()
    graph.wait()
    assert received == [(1, 0, b"x")]


def test_lost_packets_are_counted_by_their_sequence_numbers():
    bursts = air.send(CODE, [{0: b"a"}] * 5, payload_bytes=1).reshape(5, -1)
    graph = gr.top_block()
    receiver, _, _ = listen(graph, blocks.vector_source_c(bursts[[0, 3, 4, 0]].ravel()))
    graph.run()
    assert (receiver.good()[0], receiver.missing()[0]) == (4, 2)
    assert "missing: 2  0" in receiver.summary()
    assert receiver.ber_text() == f"no error in {4 * 12 * 172:,} bits"
    receiver.reset()
    assert receiver.bits() == 0 and receiver.good() == [0] * 13


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (packet(1, bytes(9)), "9 bytes for user 1 is too long: payload_bytes=8"),
        (packet(2, b"x"), "user=2: radio 1 carries users 1, 4, 7, 10"),
        (packet("one", b"x"), "under the key 'user'"),
        (pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [0])), "under the key 'user'"),
        (pmt.cons(pmt.PMT_T, pmt.init_u8vector(1, [0])), "under the key 'user'"),
        (pmt.intern("hello"), "a vector of bytes"),
    ],
    ids=range(6),
)
def test_a_bad_pdu_is_refused_with_its_cause_and_the_next_is_sent(message, cause, capfd):
    transmitter = ud_cdma.burst_transmitter(CODE, radios=3, radio=1, payload_bytes=8)
    transmitter.post(message)
    transmitter.post(packet(4, b"good"))
    assert transmitter.refused() == 1 and cause in "".join(capfd.readouterr())
    assert air.delivered(air.receive(CODE, first_samples(transmitter, 2))) == [{4: b"good"}]


def test_bursts_of_another_code_are_logged_once(capfd):
    graph = gr.top_block()
    samples = air.send(ud_cdma.Code.standard(4), [{}] * 3, payload_bytes=1)
    _, pdus, _ = listen(graph, blocks.vector_source_c(samples))
    graph.run()
    assert "".join(capfd.readouterr()).count("another code") == 1 and not packets(pdus)


@pytest.mark.parametrize(
    "options",
    [{"radios": 0}, {"radios": 14}, {"radio": 1}, {"sps": 1}, {"payload_bytes": 0}, {"idle": "x"}],
)
def test_a_bad_option_is_named(options):
    ((name, value),) = options.items()
    with pytest.raises(ValueError, match=f"{name}={value!r}: must be"):
        ud_cdma.burst_transmitter(CODE, **options)


@pytest.mark.parametrize("extra", [0, 5000])
def test_two_inputs_give_a_burst_that_one_of_them_lacks(extra, capfd):
    sent = np.pad(air.send(CODE, [{5: b"both"}]), (4000, 100))
    noise = air.noise(len(sent) + extra, 0.01, np.random.default_rng(1))
    graph = gr.top_block()
    receiver, pdus, _ = listen(graph, blocks.vector_source_c(noise), antennas=2, chip_rate=1e3)
    graph.connect(blocks.vector_source_c(sent), (receiver, 1))
    graph.run()
    ((labels, data),) = messages(pdus)
    assert (labels["user"], labels["radio"], bytes(data)) == (5, 0, b"both")
    assert labels["time"] == pytest.approx(1, abs=0.02) and -40 < labels["level"] < -20
    assert ("differ in length: input 1 has ended" in "".join(capfd.readouterr())) == bool(extra)


def test_a_datagram_crosses_by_socket_pdu_as_the_manual_says():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    graph = gr.top_block()
    source = network.socket_pdu("UDP_SERVER", address[0], str(address[1]))
    label = pdu.pdu_set(pmt.intern("user"), pmt.from_long(3))
    transmitter = ud_cdma.burst_transmitter(CODE, idle="wait")
    graph.msg_connect(source, "pdus", label, "pdus")
    graph.msg_connect(label, "pdus", transmitter, "pdus")
    _, pdus, _ = listen(graph, transmitter)
    graph.start()
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"hello", address)
        wait_for(pdus.num_messages)
    finally:
        graph.stop()
        graph.wait()
    assert packets(pdus) == [(3, 0, b"hello")]


@pytest.mark.parametrize("name", ["burst_receiver", "chip_receiver", "burst_transmitter"])
def test_a_flowgraph_that_runs_again_keeps_its_long_buffers(name, capfd):
    block, graph = getattr(ud_cdma, name)(CODE), gr.top_block()
    head = blocks.head(8, 1000)
    chain = [block, head] if name == "burst_transmitter" else [blocks.null_source(8), head, block]
    graph.connect(*chain, blocks.null_sink(8))
    for _ in range(2):
        head.reset()
        graph.run()
    assert "output buffer" not in "".join(capfd.readouterr())

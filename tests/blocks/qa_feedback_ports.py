# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that are steered into step through the blocks' message ports."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, channels, gr, ud_cdma, zeromq
from radio_commands import wait_for

CODE = ud_cdma.Code.standard(4)
K, SPS = CODE.users, {"sps": 2}
STEERED = {"feedback": True, **SPS}


def on_air(top, transmitters, receiver):
    """Each has its own start, level and crystal."""
    add = blocks.add_cc()
    for radio, transmitter in enumerate(transmitters):
        fast = (-18e-6, 11e-6, 4e-6)[radio]
        path = channels.channel_model(0, fast * 433.92 / 1.2, 1 + fast, [1j**radio / (1 + radio)])
        top.connect(transmitter, blocks.delay(8, 7777 * radio), path, (add, radio))
    noise = transmitters[0].noise_voltage(22) / len(transmitters)
    top.connect(analog.noise_source_c(analog.GR_GAUSSIAN, noise, 1), (add, len(transmitters)))
    top.connect(add, receiver)


def run_until(top, condition):
    top.start()
    try:
        wait_for(condition)
    finally:
        top.stop()
        top.wait()


def wire(top, receiver, transmitters):
    for transmitter in transmitters:
        top.msg_connect(receiver, "feedback", transmitter, "feedback")


def test_chip_transmitters_pull_into_step_and_are_detected_together():
    top, receiver = gr.top_block(), ud_cdma.chip_receiver(CODE, **SPS)
    transmitters = [ud_cdma.chip_transmitter(CODE, 3, radio, **STEERED) for radio in range(3)]
    for radio, transmitter in enumerate(transmitters):
        own = {"user_ids": range(radio, K, 3)}
        top.connect(ud_cdma.known_bits(CODE, **own), ud_cdma.spreader(CODE, **own), transmitter)
    on_air(top, transmitters, receiver)
    wire(top, receiver, transmitters)
    despreader = ud_cdma.despreader(CODE, chip_type="complex", gains_port=True)
    sink, store = ud_cdma.ber_sink(CODE, known_bits=True), blocks.message_debug()
    top.connect(receiver, despreader, sink)
    top.connect((receiver, 1), (despreader, 1))
    top.msg_connect(receiver, "reports", store, "store")
    assert not any(each.in_step() for each in transmitters)

    def reports():
        return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]

    run_until(top, lambda: sum(len(each["good_users"]) == K for each in reports()) > 5)
    last = [each for each in reports() if each["users"]][-1]
    assert np.ptp([radio["delay"] for radio in last["radios"]]) < 0.1
    assert np.ptp([radio["gain_db"] for radio in last["radios"]]) < 1.5
    assert sink.bits() > 1e4 and sink.ber() < 1e-4
    probes = [each["sample"] for each in reports() if not each["users"]]
    assert len(probes) > 1 and np.diff(probes).min() >= 2**17 * SPS["sps"]


def test_a_steered_stream_waits_for_step_and_comes_out_whole():
    chips = np.random.default_rng(1).uniform(-3, 3, 10_001 * CODE.chips)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = ud_cdma.chip_transmitter(CODE, **STEERED)
    receiver = ud_cdma.chip_receiver(CODE, **SPS)
    top.connect(blocks.vector_source_f(chips), transmitter)
    on_air(top, [transmitter], receiver)
    wire(top, receiver, [transmitter])
    top.connect(receiver, sink)
    top.run()
    assert len(sink.data()) == len(chips) and np.allclose(np.real(sink.data()), chips, atol=0.7)


def test_packets_wait_for_step_and_zeromq_carries_the_feedback():
    top, receiver = gr.top_block(), ud_cdma.burst_receiver(CODE, **SPS)
    options = {"radios": 2, "fec": "none", "payload_bytes": 64, **STEERED}
    transmitters = [ud_cdma.burst_transmitter(CODE, radio=r, **options) for r in range(2)]
    for user in [*range(K)] * 20:
        pdu = pmt.cons(pmt.to_pmt({"user": user}), pmt.init_u8vector(1, [user]))
        transmitters[user % 2].post(pdu)
    on_air(top, transmitters, receiver)
    publisher = zeromq.pub_msg_sink("tcp://127.0.0.1:*")
    top.msg_connect(receiver, "feedback", publisher, "in")
    for transmitter in transmitters:
        subscriber = zeromq.sub_msg_source(publisher.last_endpoint())
        top.msg_connect(subscriber, "out", transmitter, "feedback")
    run_until(top, lambda: receiver.good() == [20] * K)
    assert receiver.bad() == [0] * K and not any(each.ignored() for each in transmitters)


def test_without_input_or_feedback_it_probes_without_a_break_and_says_why(capfd):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    silent = ud_cdma.burst_transmitter(CODE, idle="wait")
    transmitter = ud_cdma.chip_transmitter(CODE, chip_type="complex", chip_rate=1e4, **STEERED)
    top.connect(silent, transmitter, blocks.head(8, 400_000), sink)
    run_until(top, lambda: len(sink.data()) == 400_000)
    receiver = ud_cdma.link.ChipReceiver(CODE, **SPS)
    bursts = receiver.push(np.array(sink.data())) + receiver.flush()
    assert len(bursts) >= 6 and all(burst.is_probe for burst in bursts)
    said = "radio 0 is not in step, and sends no data: no feedback has come for 10 s"
    assert "".join(capfd.readouterr()).count(said) == 1


def test_malformed_and_stale_messages_are_counted_and_ignored(capfd):
    good = json.dumps(ud_cdma.link.feedback.Reporter(ud_cdma.link.Receiver(CODE)).message())
    texts = good.encode(), good.encode(), b"\xff", b"[" * 10**5, b'{"version": 1}'
    pdus = [pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(text), list(text))) for text in texts]
    transmitter = ud_cdma.chip_transmitter(CODE, feedback=True)
    for message in (*pdus, pmt.PMT_T):
        transmitter.take_feedback(message)
    assert transmitter.ignored() == 5 and not transmitter.in_step()
    assert "".join(capfd.readouterr()).count("feedback was ignored") == 1


def test_feedback_to_a_transmitter_that_is_not_steered_gets_a_warning(capfd):
    ud_cdma.burst_transmitter(CODE).take_feedback(pmt.PMT_T)
    assert "made with feedback=True" in "".join(capfd.readouterr())


@pytest.mark.parametrize("options", [{"free_running": True}, {"idle": "wait"}])
def test_a_steered_radio_neither_runs_free_nor_pauses(options):
    with pytest.raises(ValueError, match=f"feedback=True and {next(iter(options))}="):
        ud_cdma.burst_transmitter(CODE, feedback=True, **options)

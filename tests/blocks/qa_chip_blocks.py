# SPDX-License-Identifier: GPL-3.0-or-later
"""The Chip Transmitter and Chip Receiver, between the other blocks."""

import air
import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, ud_cdma
from gnuradio.ud_cdma import Code, coding, link
from gnuradio.ud_cdma.testing import run_block
from sample_codes import scma

CODE = Code.standard(8)
K, L = CODE.users, CODE.chips
SHORT = {"frame_symbols": 300}


def path(transmitter, ebn0_db=25):
    """The stock block, with a crystal 20 ppm off, an echo and noise."""
    noise = transmitter.noise_voltage(ebn0_db)
    return channels.channel_model(noise, 0.004, 1 + 20e-6, [1j, 0, 0, 0, 0.2], 1)


def sent(chips, code=CODE, **options):
    transmitter = ud_cdma.chip_transmitter(code, **options)
    return run_block(transmitter, [chips], [np.complex64])[0]


def known_chips(symbols, user_ids=None):
    source = ud_cdma.known_bits(CODE, user_ids=user_ids)
    users = K if user_ids is None else len(user_ids)
    bits, _ = run_block(source, [], [np.uint8], items=symbols * users)
    return run_block(ud_cdma.spreader(CODE, user_ids=user_ids), [bits], [np.float32])[0]


def heard(*antennas, code=CODE):
    """The chips, the gains, and each tag's offsets and values."""
    top, sinks = gr.top_block(), (blocks.vector_sink_c(), blocks.vector_sink_c())
    receiver = ud_cdma.chip_receiver(code, antennas=len(antennas))
    for port, samples in enumerate(antennas):
        top.connect(blocks.vector_source_c(samples), (receiver, port))
    for port, sink in enumerate(sinks):
        top.connect((receiver, port), sink)
    top.run()
    tags = {}
    for tag in sinks[0].tags():
        value = np.array(pmt.to_python(tag.value)).tolist()
        tags.setdefault(str(tag.key), []).append((tag.offset, value))
    return *(np.array(sink.data()) for sink in sinks), tags


def counted(samples, gains_port=False):
    top, receiver = gr.top_block(), ud_cdma.chip_receiver(CODE)
    despreader = ud_cdma.despreader(CODE, chip_type="complex", gains_port=gains_port)
    sink = ud_cdma.ber_sink(CODE, known_bits=True, print_report=False)
    top.connect(blocks.vector_source_c(samples), receiver, despreader, sink)
    if gains_port:
        top.connect((receiver, 1), (despreader, 1))
    top.run()
    return sink


@pytest.mark.parametrize("cut", [7, 10**6])
@pytest.mark.parametrize("symbols", [0, 1, 300, 301, 750])
def test_a_finite_stream_of_any_chips_comes_out_whole(symbols, cut):
    """They are no spreader's, and three more begin a symbol that never ends."""
    chips = air.noise(symbols * L + 3, 2, np.random.default_rng(symbols))
    transmitter = ud_cdma.chip_transmitter(CODE, chip_type="complex", **SHORT)
    top, source, sink = gr.top_block(), blocks.vector_source_c(chips), blocks.vector_sink_c()
    source.set_max_noutput_items(cut)
    top.connect(source, transmitter, path(transmitter, 40), ud_cdma.chip_receiver(CODE), sink)
    top.run()
    assert len(sink.data()) == symbols * L
    assert np.allclose(sink.data(), chips[:-3], atol=0.6)


def test_a_flowgraph_can_run_again():
    top, source, sink = gr.top_block(), blocks.vector_source_f([]), blocks.vector_sink_c()
    top.connect(source, ud_cdma.chip_transmitter(CODE, **SHORT), ud_cdma.chip_receiver(CODE), sink)
    for chips in np.split(known_chips(800), 2):
        source.set_data(chips)
        sink.reset()
        top.run(100)
        assert np.allclose(sink.data(), chips, atol=0.3)
    assert [pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "symbol"] == [600, 900]


def test_the_samples_are_those_of_the_transmitter_on_arrays():
    chips, on_arrays = known_chips(450).reshape(-1, L), link.ChipTransmitter(CODE, sps=3, **SHORT)
    expected = np.concatenate([on_arrays.burst(chips[:300]), on_arrays.burst(chips[300:])])
    assert np.array_equal(sent(chips, sps=3, **SHORT), expected) and abs(expected).max() < 1


def test_each_frame_is_tagged_with_its_place_and_noise_and_has_gains_of_1():
    samples = sent(known_chips(700), **SHORT)
    deviation = link.ChipTransmitter(CODE).noise_voltage(12) / 2**0.5
    noise = air.noise(len(samples), deviation, np.random.default_rng(1))
    _, gains, tags = heard(0.01j * (samples + noise))
    assert tags["symbol"] == [(first * L, first) for first in (0, 300, 600)]
    assert tags["absent"] == [(first * L, []) for first in (0, 300, 600)]
    noise_vars = [value for _, value in tags["noise_var"]]
    assert noise_vars == pytest.approx([ud_cdma.noise_variance(CODE, 12)] * 3, rel=0.2)
    assert np.array_equal(gains, np.ones(700 * K))


@pytest.mark.parametrize(
    ("code", "detector", "modulation"),
    [
        (Code.standard(4), "nda", "bpsk"),
        (CODE, "fda", "bpsk"),
        (Code.standard(16), "fda-plus", "qpsk"),
        (scma(), "mpa", "bpsk"),
    ],
)
def test_two_radios_take_the_place_of_the_channel_before_a_wired_sink(code, detector, modulation):
    """The sent bits wait in their buffer for as long as the link holds their chips."""
    points, top = {"modulation": modulation}, gr.top_block()
    width = code.users * code.points(modulation).bits
    bits = np.random.default_rng(1).integers(0, 2, 2**17 // code.chips * width, np.uint8)
    source, transmitter = blocks.vector_source_b(bits), ud_cdma.chip_transmitter(code, **points)
    sink = ud_cdma.ber_sink(code, print_report=False, **points)
    noise = {"noise_var": 1e3} if detector == "mpa" else {}  # which the tags must replace
    despreader = ud_cdma.despreader(code, detector, chip_type="complex", **points, **noise)
    radios = transmitter, path(transmitter), ud_cdma.chip_receiver(code)
    top.connect(source, ud_cdma.spreader(code, **points), *radios, despreader, (sink, 1))
    top.connect(source, sink)
    top.run()
    assert (sink.bits(), sink.errors()) == (len(bits), 0)


def test_coded_frames_cross_whatever_the_links_frames_are():
    codec, top = coding.named("conv", 200), gr.top_block()
    transmitter = ud_cdma.chip_transmitter(CODE, frame_symbols=1000)
    sink = ud_cdma.ber_sink(CODE, known_bits=True, frame_bits=200, print_report=False)
    top.connect(
        ud_cdma.known_bits(CODE, coded=True),
        blocks.head(1, 7 * 200 * K),
        ud_cdma.multiuser_encoder(CODE, codec),
        ud_cdma.spreader(CODE),
        transmitter,
        path(transmitter, 6),
        ud_cdma.chip_receiver(CODE),
        ud_cdma.iterative_despreader(CODE, codec, noise_var=1e3, chip_type="complex"),
        sink,
    )
    top.run()
    assert (sink.bits(), sink.errors()) == (7 * 200 * K, 0)


def test_lost_frames_and_a_restart_add_no_errors():
    frames = sent(known_chips(1500), **SHORT).reshape(5, -1)
    sink = counted(frames[[0, 3, 4, 0]].ravel())
    assert (sink.bits(), sink.errors()) == (4 * 300 * K, 0)
    assert (sink.lost_frames(), sink.restarts()) == (2, 1)


def in_step(delays, rng):
    """Two frames of three radios, of which the last is five frames on in its own stream."""
    arrived = []
    for radio, delay in enumerate(delays):
        chips = known_chips(300 * (7 if radio == 2 else 2), range(radio, K, 3))
        frames = sent(chips, radios=3, radio=radio, **SHORT).reshape(len(chips) // 300 // L, -1)
        arrived.append(air.propagate(frames[-2:].ravel(), phase=2 * radio, delay=20 + delay))
    samples = air.add(*arrived)
    return samples + air.noise(len(samples), 0.02, rng)


def test_radios_in_step_are_detected_together_each_at_its_own_place():
    sink = counted(in_step([0, 0.05, -0.05], np.random.default_rng(1)), gains_port=True)
    assert (sink.bits(), sink.errors()) == (600 * K, 0)


def test_a_radio_that_is_out_of_step_is_named_and_its_users_are_absent(capfd):
    _, gains, tags = heard(in_step([7.5, 0, 0], np.random.default_rng(1)))
    assert [users for _, users in tags["absent"]] == [[0, 3, 6, 9, 12]] * 2
    assert [numbers[:3] for _, numbers in tags["symbol"]] == [[0, 0, 1500], [300, 300, 1800]]
    assert not gains.reshape(600, K)[:, ::3].any()
    assert "radio 0: its timing is off by +7.5 chips" in "".join(capfd.readouterr())


def test_several_radios_without_the_gains_wire_get_a_warning(capfd):
    counted(in_step([0, 0, 0], np.random.default_rng(1)))
    assert "".join(capfd.readouterr()).count("the despreader needs the gains") == 1


def test_each_antenna_has_its_chips_and_gains():
    chips, rng = known_chips(400), np.random.default_rng(1)
    samples = sent(chips, **SHORT)
    got, gains, _ = heard(*(g * samples + air.noise(len(samples), 0.01, rng) for g in (0.3j, 1)))
    bits = ud_cdma.detect(CODE, got.reshape(400, 2, L), gains=gains.reshape(400, 2, K))
    assert np.array_equal(ud_cdma.spread(CODE, bits).ravel(), chips)


@pytest.mark.parametrize(("chip", "cause"), [(np.nan, "NaN or infinite"), (99, "full scale")])
def test_chips_that_cannot_be_sent_are_logged(chip, cause, capfd):
    sent(np.full(2 * 300 * L, chip, np.float32), **SHORT)
    assert "".join(capfd.readouterr()).count(cause) == 1


@pytest.mark.parametrize(
    ("make", "options"),
    [
        *[("chip_transmitter", each) for each in ({"radios": 0}, {"radios": 14}, {"radio": 1})],
        *[("chip_transmitter", each) for each in ({"frame_symbols": 0}, {"chip_type": "x"})],
        *[("chip_receiver", each) for each in ({"antennas": 5}, {"sps": 1})],
    ],
)
def test_a_bad_option_is_named(make, options):
    ((name, value),) = options.items()
    with pytest.raises(ValueError, match=f"{name}={value!r}: must be"):
        getattr(ud_cdma, make)(CODE, **options)


@pytest.mark.parametrize("seed", range(8))
def test_without_noise_any_combination_gives_back_its_bits(seed):
    rng = np.random.default_rng(seed)
    code = [Code.standard(4), CODE, Code.named("walsh-8x8"), scma()][seed % 4]
    modulation = str(rng.choice(["bpsk", "qpsk"])) if isinstance(code, Code) else "bpsk"
    radios, antennas, sps = (int(rng.integers(*ends)) for ends in [(1, 5), (1, 3), (2, 6)])
    points, symbols = {"modulation": modulation}, int(rng.integers(1, 200))
    framing = {"sps": sps, "frame_symbols": int(rng.integers(40, 200)), **points}
    top, add, bits = gr.top_block(), blocks.add_cc(), code.points(modulation).bits
    for radio in range(radios):
        users = range(radio, code.users, radios)
        own = {"user_ids": users, **points}
        source = ud_cdma.known_bits(code, **own), blocks.head(1, symbols * len(users) * bits)
        transmitter = ud_cdma.chip_transmitter(code, radios, radio, **framing)
        top.connect(*source, ud_cdma.spreader(code, **own), transmitter, (add, radio))
    receiver = ud_cdma.chip_receiver(code, antennas, sps=sps)
    for antenna in range(antennas):
        top.connect(add, blocks.multiply_const_cc(1j**antenna), (receiver, antenna))
    inputs = {"chip_type": "complex", "gains_port": True, "antennas": antennas, **points}
    despreader = ud_cdma.despreader(code, "ml", **inputs)
    sink = ud_cdma.ber_sink(code, known_bits=True, print_report=False, **points)
    top.connect(receiver, despreader, sink)
    top.connect((receiver, 1), (despreader, 1))
    top.run()
    assert (sink.bits(), sink.errors()) == (symbols * code.users * bits, 0)

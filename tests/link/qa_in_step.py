# SPDX-License-Identifier: GPL-3.0-or-later
"""Many radios in step, open frames and probes, through a channel that shares none of their code."""

import air
import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, Codebook, link

SMALL, LARGE = Code.standard(8), Code.standard(16)
SPS = 2


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def steered(radios, rng, timing=0.05, offset=3e-5):
    """Paths as feedback leaves them, seen by a receiver with a crystal of its own."""
    return [
        {
            "phase": rng.uniform(0, 7),
            "offset": 0.02 + rng.uniform(-offset, offset),
            "delay": 300 + rng.uniform(-timing, timing),
            "ppm": 30,
            "sps": SPS,
        }
        for _ in range(radios)
    ]


def heard(signals, paths, transmitter, ebn0_db, rng):
    samples = air.add(*(air.propagate(s, **p) for s, p in zip(signals, paths, strict=True)))
    return samples + air.noise(len(samples), transmitter.noise_voltage(ebn0_db) / np.sqrt(2), rng)


def open_frames(code, bits, radios, frame_symbols, **options):
    """Each radio's samples, and the last transmitter."""
    signals, by_user = [], bits.reshape(len(bits), code.users, -1)
    for radio in range(radios):
        sender = link.ChipTransmitter(
            code, radios=radios, radio=radio, frame_symbols=frame_symbols, sps=SPS, **options
        )
        own = by_user[:, radio::radios].reshape(len(bits), -1)
        spread = ud_cdma.spread(code.subset(sender.users), own, **options)
        starts = range(0, len(bits), frame_symbols)
        signals.append(np.concatenate([sender.burst(spread[s:][:frame_symbols]) for s in starts]))
    return signals, sender


def receive_chips(code, samples, **options):
    receiver = link.ChipReceiver(code, sps=SPS, **options)
    return receiver.push(samples) + receiver.flush()


def despread(code, bursts, *detector, **options):
    frames = [burst.symbols for burst in bursts if burst.symbols]
    return np.concatenate(
        [
            ud_cdma.detect(
                code, f.chips, *detector, gains=f.gains, noise_var=f.noise_var, **options
            )
            for f in frames
        ]
    )


@pytest.mark.parametrize("fec", ["none", "conv", "ldpc-3/4"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_thirteen_radios_carry_packets_with_any_codec_and_modulation(fec, modulation, rng):
    data = air.payloads(SMALL, 2, rng, 40)
    options = {"fec": fec, "modulation": modulation, "payload_bytes": 40, "sps": SPS}
    samples = air.several_radios(SMALL, data, 22, rng, steered(13, rng), **options)
    bursts = air.receive(SMALL, samples, sps=SPS)
    assert air.delivered(bursts) == data and not any(burst.problems for burst in bursts)
    assert [[radio.frame for radio in burst.radios] for burst in bursts] == [[0] * 13, [1] * 13]


@pytest.mark.parametrize("spaced", [False, True], ids=["any-phase", "evenly-spaced"])
def test_64_radios_are_found_in_one_frame_and_measured(spaced, rng):
    code, paths = Code.named("plus-32x81"), steered(64, rng, 0.03)
    if spaced:
        paths = [path | {"phase": 2 * np.pi * r / 64} for r, path in enumerate(paths)]
    data = air.payloads(code, 1, rng, 16)
    samples = air.several_radios(code, data, 14, rng, paths, fec="conv", payload_bytes=16, sps=SPS)
    (burst,) = air.receive(code, samples, sps=SPS)
    assert air.delivered([burst]) == data
    middle = (burst.end - burst.sample) / SPS / 2
    for radio, path in zip(burst.radios, paths, strict=True):
        assert radio.time == pytest.approx(path["delay"] + 6 + middle, abs=0.3)
        assert radio.delay == pytest.approx(path["delay"] - paths[0]["delay"], abs=0.03)
        assert radio.carrier_offset == pytest.approx(path["offset"], abs=5e-6)


@pytest.mark.parametrize("fec", ["none", "conv"])
def test_any_radios_may_be_silent(fec, rng):
    data, paths = air.payloads(LARGE, 1, rng, 30), steered(33, rng)
    sending = [3, 11, 19, 20, 32]  # three of which share a preamble
    paths = [path if radio in sending else None for radio, path in enumerate(paths)]
    samples = air.several_radios(LARGE, data, 14, rng, paths, fec=fec, payload_bytes=30, sps=SPS)
    (burst,) = air.receive(LARGE, samples, sps=SPS)
    assert air.delivered([burst]) == [{user: data[0][user] for user in sending}]
    assert burst.users == sending and burst.bad_users == []


def test_echoes_of_each_radio_are_taken_off(rng):
    data = air.payloads(SMALL, 2, rng)
    paths = [path | {"echo": 0.3 * np.exp(2j * r)} for r, path in enumerate(steered(3, rng))]
    bursts = air.receive(SMALL, air.several_radios(SMALL, data, 16, rng, paths, sps=SPS), sps=SPS)
    assert air.delivered(bursts) == data


@pytest.mark.parametrize("radios", [1, 5, 13])
@pytest.mark.parametrize("antennas", [1, 2])
def test_a_finite_stream_of_chips_comes_out_whole_with_its_noise_variance(radios, antennas, rng):
    bits = rng.integers(0, 2, (1234, 13))
    signals, sender = open_frames(SMALL, bits, radios, 500)
    paths = steered(radios, rng, 0.02)
    rows = [
        heard(signals, [path | {"phase": rng.uniform(0, 7)} for path in paths], sender, 16, rng)
        for _ in range(antennas)
    ]
    bursts = receive_chips(SMALL, np.squeeze(rows), antennas=antennas)
    assert np.array_equal(despread(SMALL, bursts), bits)
    for first, burst in zip((0, 500, 1000), bursts, strict=True):
        symbols, sent = burst.symbols, bits[first : first + 500]
        assert list(symbols.numbers) == [first] * 13 and symbols.absent == []
        gains = symbols.gains.reshape(len(sent), antennas, 13)
        clean = (gains * (2 * sent - 1)[:, None]) @ SMALL.matrix.T
        errors = (symbols.chips.reshape(clean.shape) - clean)[:, 0]
        assert np.mean(np.abs(errors) ** 2) / 2 == pytest.approx(symbols.noise_var, rel=0.15)
    if radios == antennas == 1:
        assert (symbols.gains == 1).all()
        assert symbols.noise_var == pytest.approx(ud_cdma.noise_variance(SMALL, 16), rel=0.15)


@pytest.mark.parametrize("radios", [1, 5])
def test_a_codebook_and_16_qam_go_through(radios, rng):
    words = rng.normal(size=(4, 4, 5)) + 1j * rng.normal(size=(4, 4, 5))
    book = Codebook(words - words.mean(axis=1, keepdims=True))
    for code, options, width in (book, {}, 2), (Code.standard(8, 5), {"modulation": "16qam"}, 4):
        bits = rng.integers(0, 2, (300, 5 * width))
        signals, sender = open_frames(code, bits, radios, 200, **options)
        bursts = receive_chips(code, heard(signals, steered(radios, rng, 0), sender, 28, rng))
        assert np.array_equal(despread(code, bursts, "ml", **options), bits)
        assert max(np.abs(signal).max() for signal in signals) < 1


@pytest.mark.parametrize("late", [0.7, 3, 2000])
def test_a_radio_out_of_step_is_named_and_its_symbols_are_not_passed_on(late, rng):
    signals, sender = open_frames(SMALL, rng.integers(0, 2, (2000, 13)), 4, 1000)
    paths = steered(4, rng, 0)
    paths[2]["delay"] += late
    bursts = receive_chips(SMALL, heard(signals, paths, sender, 20, rng))
    passed = [burst for burst in bursts if burst.symbols]
    assert [burst.symbols.absent for burst in passed] == [[2, 6, 10]] * 2
    assert all(list(burst.problems) == ["radio 2 timing"] for burst in passed)


@pytest.mark.parametrize("level_db", [-10, 0, 10])
def test_a_probe_under_open_frames_is_measured_and_costs_them_no_bit(level_db, rng):
    bits = rng.integers(0, 2, (3000, 13))
    signals, sender = open_frames(SMALL, bits, 13, 1000)
    paths = steered(13, rng, 0.02)
    signals[12] = sender.shaped(sender.probe(77))
    paths[12] |= {"delay": 22_000.3, "offset": 0.031, "gain_db": level_db, "ppm": -15}
    bursts = receive_chips(SMALL, heard(signals, paths, sender, 15, rng))
    (probe,) = [burst.radios[0] for burst in bursts if burst.is_probe]
    assert (probe.radio, probe.frame) == (12, 77)
    assert probe.time == pytest.approx(22_000.3 + 6 + 3792 / 2 / (1 - 15e-6), abs=0.03)
    assert probe.carrier_offset == pytest.approx(0.031, abs=5e-6)
    frames = [burst for burst in bursts if not burst.is_probe]
    assert probe.gain_db - frames[0].radios[0].gain_db == pytest.approx(level_db, abs=0.3)
    assert [frame.symbols.absent for frame in frames] == [[12]] * 3
    assert np.array_equal(despread(SMALL, frames)[:, :12], bits[:, :12])


def test_each_receiver_names_the_other_for_what_it_cannot_take():
    packets, chips = link.Transmitter(SMALL).burst({}), link.ChipTransmitter(SMALL)
    for receiver, samples, other in [
        (link.ChipReceiver(SMALL), packets, "Burst Receiver"),
        (link.Receiver(SMALL), chips.burst(np.ones((5, 8))), "Chip Receiver"),
        (link.ChipReceiver(LARGE), chips.burst(np.ones((5, 8))), "another code"),
    ]:
        assert receiver.push(samples) + receiver.flush() == []
        assert other in receiver.refusals[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: link.ChipTransmitter(SMALL, radios=14), "radios=14"),
        (lambda: link.ChipTransmitter(Code.standard(32), radios=65), "radios=65.*64"),
        (lambda: link.Transmitter(LARGE, radios=17, free_running=True), "radios=17.*16"),
        (lambda: link.ChipTransmitter(SMALL, frame_symbols=0), "frame_symbols=0"),
        (lambda: link.ChipTransmitter(SMALL).chips(np.ones((2, 7))), r"shape \(2, 7\)"),
        (lambda: link.ChipTransmitter(SMALL).chips(np.full((2, 8), np.nan)), "finite"),
        (lambda: link.ChipTransmitter(SMALL).probe(-1), "frame=-1"),
    ],
)
def test_bad_settings_are_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_an_echo_is_taken_off_a_codebooks_chips(rng):
    book = Codebook.from_code(Code.standard(4, 4), "qpsk")
    bits = rng.integers(0, 2, (3000, 8))
    (signal,), sender = open_frames(book, bits, 1, 3000)
    (path,) = steered(1, rng)
    samples = heard([signal / np.sqrt(1.25)], [path | {"echo": -0.5}], sender, 11, rng)
    (burst,) = receive_chips(book, samples)
    noise_var = np.mean(np.abs(burst.symbols.chips - ud_cdma.spread(book, bits)) ** 2) / 2
    assert 10 * np.log10(noise_var / ud_cdma.noise_variance(book, 11)) < 0.7


def test_a_codebook_too_dense_for_our_detectors_is_still_equalised(rng):
    words = rng.normal(size=(8, 4, 24))
    book, bits = Codebook(words - words.mean(axis=1, keepdims=True)), rng.integers(0, 2, (300, 48))
    (signal,), sender = open_frames(book, bits, 1, 300)
    (burst,) = receive_chips(book, heard([signal], [{"echo": 0.3, "sps": SPS}], sender, 30, rng))
    sent = ud_cdma.spread(book, bits)
    assert np.std(burst.symbols.chips - sent) < 0.3 / 6 * np.std(sent)  # a sixth of the echo


@pytest.mark.parametrize(("is_code", "most_db"), [(True, 0.7), (False, 2.6)])
def test_an_echo_6_db_down_is_equalised_for_the_codes_chips_and_for_any(is_code, most_db, rng):
    """Zero forcing would raise the noise by 10 log10(1.25 / 0.75) = 2.2 dB."""
    sender = link.ChipTransmitter(LARGE, sps=SPS)
    sent = ud_cdma.spread(LARGE, rng.integers(0, 2, (4096, 33)))
    sent = sent if is_code else sent * np.exp(1j * rng.uniform(0, 7, sent.shape))
    signal = np.concatenate([sender.burst(half) for half in np.split(sent, 2)])
    (path,) = steered(1, rng)
    samples = heard([signal / np.sqrt(1.25)], [path | {"echo": 0.5j}], sender, 16, rng)
    frames = [burst.symbols for burst in receive_chips(LARGE, air.eight_bits(samples))]
    noise_var = np.mean(np.abs(np.concatenate([f.chips for f in frames]) - sent) ** 2) / 2
    assert 10 * np.log10(noise_var / ud_cdma.noise_variance(LARGE, 16)) < most_db
    assert frames[1].noise_var == pytest.approx(noise_var, rel=0.1)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 80))]
)
def test_any_combination_in_step_loses_no_packet_with_little_noise_or_none(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(["4x5", "8x13", "8x10", "plus-8x13", "16x20", "plus-16x33", "walsh-8x8"])
    code = Code(Code.named(name).matrix * rng.choice([1, 1, 1e-3, 50, np.exp(1j)]))
    radios, antennas = int(rng.integers(1, code.users + 1)), int(rng.choice([1, 1, 2, 4]))
    options = {
        "fec": rng.choice(["none", "none", "conv", "conv-3/4", "ldpc", "ldpc-5/6"]),
        "modulation": rng.choice(["bpsk", "qpsk"]),
        "payload_bytes": int(rng.choice([1, 20, 90])),
        "sps": int(rng.choice([2, 3, 4])),
    }
    sending = [radio for radio in range(radios) if rng.random() < 0.8] or [0]
    data = air.payloads(code, 2, rng, options["payload_bytes"])
    data = [{user: each[user] for user in each if user % radios in sending} for each in data]
    signals = [
        air.send(code, data, radios=radios, radio=r, in_step=True, **options) for r in sending
    ]
    sender = link.Transmitter(code, radios=radios, in_step=True, **options)
    paths = [path | {"sps": options["sps"]} for path in steered(len(sending), rng, 0.03)]
    ebn0_db = rng.choice([25, 100])
    rows = [
        heard(signals, [p | {"phase": rng.uniform(0, 7)} for p in paths], sender, ebn0_db, rng)
        for _ in range(antennas)
    ]
    samples = np.conj(rows) if rng.random() < 0.2 else np.array(rows)
    bursts = air.receive(code, samples, sps=options["sps"], antennas=antennas)
    assert air.delivered(bursts) == data, (name, radios, sending, antennas, ebn0_db, options)
    assert all([radio.radio for radio in burst.radios] == sending for burst in bursts)

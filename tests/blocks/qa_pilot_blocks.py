# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks for an unknown channel give what the arrays do, however the stream is cut."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, Codebook, channels, coding
from gnuradio.ud_cdma.blocks import stream_symbols
from gnuradio.ud_cdma.codes.spreading import spread_apart
from gnuradio.ud_cdma.receiver import Frame
from gnuradio.ud_cdma.testing import array_source, run_block

CODE = Code.standard(4)
K, L = CODE.users, CODE.chips
CODEC = coding.named("conv", 64)


def words(frame, count=3):
    return np.random.default_rng(0).integers(0, 2, (count, K, frame.info_bits), np.uint8)


def as_stream(frame, heard):
    """From (frames, antennas, length)."""
    padded = np.pad(heard, ((0, 0), (0, 0), (0, stream_symbols(frame) * L - frame.length)))
    return padded.reshape(*heard.shape[:2], -1, L).swapaxes(1, 2).astype("c8")


def through_echoes(frame, info, ebn0_db, antennas=1, sends=1):
    rng = np.random.default_rng(1)
    taps = rng.normal(size=(len(info), antennas, K, frame.paths, 2)) @ [1, 1j] / 6**0.5
    heard = channels.convolve(frame.chips(info) * np.reshape(sends, (-1, 1)), taps)
    return channels.add_noise(heard, ud_cdma.noise_variance(CODE, ebn0_db, rate=0.5), rng)


def values(sink, key):
    return [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key]


@pytest.mark.parametrize("cut", [None, 1])
@pytest.mark.parametrize("options", [{"paths": 3}, {"paths": 2, "subcarriers": 6}])
def test_the_inserter_gives_the_frames_chips(options, cut):
    frame = Frame(CODE, CODEC, **options)
    info = words(frame)
    apart = spread_apart(CODE, coding.coded_bits(CODE, CODEC, info)).astype("f4")
    apart[: frame.symbols, 0] = 0
    block = ud_cdma.pilot_inserter(frame, silent_users=[3])
    got, tags = run_block(block, [apart], ["f4"], cut=cut, tags=[(frame.symbols * K, "second")])
    expected = frame.chips(info)
    expected[0, 0] = expected[:, 3] = 0
    assert np.array_equal(got, as_stream(frame, expected).real.ravel())
    assert tags == [(stream_symbols(frame) * K, "second")]
    assert stream_symbols(frame) * L % options.get("subcarriers", 1) == 0


@pytest.mark.parametrize("cut", [10**6, 1])
def test_the_receiver_gives_the_arrays_results_and_no_silent_users_word(cut):
    frame, sends = Frame(CODE, CODEC, paths=3), [1, 0, 1, 1, 0]
    info = words(frame)
    heard = through_echoes(frame, info, 12, 2, sends)
    heard[1] = channels.add_noise(0 * heard[1], 1, np.random.default_rng(2))
    top, block = gr.top_block(), ud_cdma.frame_receiver(frame, antennas=2, activity=0.5)
    sink, delivered, estimates = (
        blocks.vector_sink_b(),
        blocks.message_debug(),
        blocks.message_debug(),
    )
    top.connect(array_source(as_stream(frame, heard)), block, sink)
    top.msg_connect(block, "words", delivered, "store")
    top.msg_connect(block, "taps", estimates, "store")
    top.run(cut)

    expected = frame.receive(heard, activity=0.5)
    assert sink.data() == expected.bits.swapaxes(1, 2).ravel().tolist()
    assert [list(each) for each in values(sink, "absent")] == [[1, 4], [0, 1, 2, 3, 4], [1, 4]]
    assert values(sink, "noise_var") == pytest.approx(expected.noise_var)
    assert np.allclose(pmt.to_python(pmt.cdr(estimates.get_message(2))), expected.taps[2].ravel())
    got = [pmt.to_python(delivered.get_message(i)) for i in range(delivered.num_messages())]
    places = [(labels["frame"], labels["user"]) for labels, _ in got]
    assert places == [(number, user) for number in (0, 2) for user in (0, 2, 3)]
    assert all(np.array_equal(bits, info[at]) for (_, bits), at in zip(got, places, strict=True))


def test_a_word_that_does_not_check_is_tagged_and_not_delivered():
    frame = Frame(CODE, CODEC, paths=3, rounds=2)
    heard = through_echoes(frame, words(frame, 1), 3)
    heard[0, 0, 100] = np.nan
    top, block = gr.top_block(), ud_cdma.frame_receiver(frame)
    sink, delivered = blocks.vector_sink_b(), blocks.message_debug()
    top.connect(array_source(as_stream(frame, heard)), block, sink)
    top.msg_connect(block, "words", delivered, "store")
    top.run()
    checked = frame.receive(np.nan_to_num(heard)).checked[0]
    assert values(sink, "unchecked") == np.flatnonzero(~checked).tolist() != []
    assert delivered.num_messages() == checked.sum() and not len(values(sink, "absent")[0])


def link(frame, receiver, taps, frames=3, ebn0_db=25):
    """Known bits through the whole chain, with no head to push the last frame out."""
    code, points = frame.code, {"modulation": frame.modulation}
    source = ud_cdma.known_bits(code, coded=bool(frame.codec), **points)
    head = blocks.head(1, frames * code.users * frame.info_bits)
    encoder = [ud_cdma.multiuser_encoder(code, frame.codec, **points)] if frame.codec else []
    spreader = ud_cdma.spreader(code, combine=False, **points)
    antennas, subcarriers = taps.get("antennas", 1), frame.layout.subcarriers
    shape = {"paths": frame.paths, "antennas": antennas, "subcarriers": subcarriers}
    channel = ud_cdma.multipath_channel(code, ebn0_db, precoded=False, seed=1, **shape, **points)
    held = {"block_symbols": stream_symbols(frame), "paths": frame.paths, "seed": 1}
    frame_bits = frame.info_bits if frame.codec else None
    sink = ud_cdma.ber_sink(code, known_bits=True, frame_bits=frame_bits, **points)
    top = gr.top_block()
    top.connect(source, head, *encoder, spreader, ud_cdma.pilot_inserter(frame), channel)
    top.connect(ud_cdma.channel_taps(code, **held, **taps), (channel, 1))
    top.connect(channel, *receiver, sink)
    if len(receiver) > 1:
        top.connect((receiver[0], 1), (receiver[1], 1))
    top.run()
    return sink


CHANNELS = {
    "flat": ({"paths": 1}, {"tap_powers_db": [0], "antennas": 2}),
    "echoes": ({"paths": 3}, {"antennas": 2}),
    "late": (
        {"paths": 5, "modulation": "qpsk"},
        {"tap_powers_db": [0], "max_delay": 0.5, "antennas": 3},
    ),
    "ofdm": (
        {"paths": 8, "subcarriers": 18},
        {"profile": "tdl-a", "delay_spread": 0.4, "antennas": 2},
    ),
}


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("kind", ["hard", "soft", "iterative"])
def test_each_despreader_works_behind_the_estimator(variant, kind, name):
    options, taps = CHANNELS[name]
    frame = (
        Frame(CODE, CODEC, **options) if kind == "iterative" else Frame(CODE, symbols=40, **options)
    )
    estimator = ud_cdma.channel_estimator(frame, antennas=taps["antennas"])
    fitting = estimator.despreader_options()
    if kind == "hard":
        after = [variant.despreader(CODE, **fitting)]
    elif kind == "soft":
        from gnuradio.digital import binary_slicer_fb

        after = [variant.soft_despreader(CODE, 1e6, method="fast", **fitting), binary_slicer_fb()]
    else:
        after = [variant.iterative_despreader(CODE, CODEC, 1e6, **fitting)]
    sink = link(frame, [estimator, *after], taps, frames=2)
    assert (sink.bits(), sink.errors()) == (2 * K * frame.info_bits, 0)


def test_the_estimator_gives_the_arrays_chips_and_gains():
    frame = Frame(CODE, CODEC, paths=3)
    heard = through_echoes(frame, words(frame), 10)
    block = ud_cdma.channel_estimator(frame)
    chips, gains, _ = run_block(block, [as_stream(frame, heard)], ["c8", "c8"], cut=7)
    seen = [frame.equalise(*each) for each in zip(heard, frame.estimate(heard), strict=True)]
    assert np.allclose(chips, np.ravel([each.chips for each in seen]), atol=1e-5)
    assert np.allclose(gains, np.ravel([each.gains.repeat(frame.symbols, 0) for each in seen]))


def test_a_despreader_that_does_not_fit_the_estimator_says_what_would(variant, capfd):
    frame = Frame(CODE, symbols=40, paths=3)
    despreader = variant.despreader(CODE, chip_type="complex", gains_port=True)
    assert not link(frame, [ud_cdma.channel_estimator(frame), despreader], {}).bits()
    assert "need antennas=2 and gain_per_chip=True" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "frame",
    [
        Frame(CODE, symbols=40, paths=3, modulation="qpsk"),
        Frame(Codebook.from_code(CODE, "qpsk"), CODEC, paths=3, subcarriers=12),
        Frame(
            CODE, symbols=20_000, paths=3, subcarriers=8, rounds=1, pilots_only=True
        ),  # longer than any buffer
    ],
    ids=["qpsk", "codebook", "long"],
)
def test_every_frame_comes_out_of_the_receiver(frame):
    sink = link(frame, [ud_cdma.frame_receiver(frame, antennas=2)], {"antennas": 2}, 2, 30)
    assert (sink.bits(), sink.errors()) == (2 * K * frame.info_bits, 0)


@pytest.mark.parametrize("subcarriers", [None, 14])
def test_the_channel_blocks_give_the_convolution_of_their_taps(subcarriers):
    options = {"profile": "tdl-b", "delay_spread": 0.5, "max_delay": 1.5, "carrier_offset": 0.01}
    options |= {"antennas": 2, "doppler": 0.01, "seed": 3}
    taps = run_block(ud_cdma.channel_taps(CODE, paths=9, **options), [], ["c8"], items=300)[0]
    taps, drawn = taps.reshape(30, 2, K, 9), channels.Taps(K, **options).draw(30)
    assert np.allclose(taps[..., :7], drawn, atol=1e-6) and not taps[..., 7:].any()

    sent = np.random.default_rng(0).normal(size=(30, K, L)).astype("f4")
    shape = {"paths": 9, "antennas": 2, "subcarriers": subcarriers}
    block = ud_cdma.multipath_channel(CODE, 200, precoded=False, **shape)
    heard, gains, _ = run_block(block, [sent, taps], ["c8", "c8"], cut=100)
    own, expected = sent.swapaxes(0, 1).reshape(K, -1), np.zeros((30, 2, L), complex)
    for chip, path in np.ndindex(30 * L, 9):
        if subcarriers:
            late = own[:, chip] * np.exp(-2j * np.pi * path * chip / subcarriers)
        else:
            late = own[:, chip - path] * (chip >= path)
        expected[chip // L, :, chip % L] += taps[chip // L, :, :, path] @ late
    assert np.allclose(heard, expected.ravel(), atol=1e-4)
    if subcarriers:
        told = np.einsum("salk,skl->sal", gains.reshape(30, 2, L, K), sent)
        assert np.allclose(told, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ud_cdma.pilot_inserter(CODE), "frame=.*must be a Frame"),
        (lambda: ud_cdma.frame_receiver(Frame(CODE, CODEC, pilot_chips=0)), "pilot_chips=0"),
        (lambda: ud_cdma.pilot_inserter(Frame(CODE, CODEC), silent_users=[5]), "silent_users"),
        (lambda: ud_cdma.frame_receiver(Frame(CODE, CODEC), activity=2), "activity=2"),
        (lambda: ud_cdma.channel_estimator(Frame(CODE, CODEC, paths=3), antennas=16), "paths=3"),
        (lambda: ud_cdma.channel_taps(CODE, profile="tdl-c", paths=3), "paths=3.*12 taps"),
        (lambda: ud_cdma.multipath_channel(CODE, 9, antennas=2), "precoded=False"),
        (lambda: ud_cdma.multipath_channel(CODE, 9, precoded=False, subcarriers=2), "3 taps"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_a_wired_sink_holds_the_sent_bits_of_a_long_frame(variant):
    frame = Frame(CODE, symbols=40_000, pilots_only=True)
    top, bits = gr.top_block(), ud_cdma.known_bits(CODE)
    spreader = ud_cdma.spreader(CODE, combine=False, chip_type="complex")
    inserter = ud_cdma.pilot_inserter(frame, combine=True, chip_type="complex")
    sink = variant.ber_sink(CODE, symbols_per_trial=frame.symbols, max_bits=frame.symbols * K)
    top.connect(bits, sink)
    top.connect(bits, spreader, inserter, ud_cdma.frame_receiver(frame), (sink, 1))
    top.run()
    assert (sink.bits(), sink.errors()) == (frame.symbols * K, 0)

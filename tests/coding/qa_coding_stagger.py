# SPDX-License-Identifier: GPL-3.0-or-later
"""Staggered frames, on arrays and in blocks."""

import numpy as np
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, coding
from gnuradio.ud_cdma.channels import Fading, add_noise, superpose
from gnuradio.ud_cdma.codes import SILENT
from gnuradio.ud_cdma.coding import Convolutional, FrameDecoder
from gnuradio.ud_cdma.testing import run_block
from qa_coding_blocks import as_stream
from qa_coding_loop import CODE, SHORT, Repetition


def stream(code, codec, frames, ebn0_db, stagger, modulation="bpsk", erased=None, seed=1):
    """The information, the chips and noise_var. The frame `erased` has only noise."""
    rng = np.random.default_rng(seed)
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    noise_var = ud_cdma.noise_variance(code, ebn0_db, rate=codec.rate, modulation=modulation)
    chips = coding.encode(code, codec, info, modulation=modulation, stagger=stagger)
    if erased is not None:
        symbols = codec.coded_bits
        chips[erased * symbols : (erased + 1) * symbols] = 0
    return info, add_noise(chips, noise_var, rng), noise_var


def lost(bits, info):
    """The words of each frame."""
    return (bits != info).any(axis=2).sum(axis=1)


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
@pytest.mark.parametrize("stagger", [2, 5, 13])
def test_each_user_sends_what_it_would_alone_but_late_and_nothing_else(modulation, stagger):
    info, *_ = stream(CODE, SHORT, 3, 0, 1)
    bits = coding.coded_bits(CODE, SHORT, info, modulation=modulation)
    symbols = len(bits) // 3
    points = CODE.points(modulation).map(bits)
    late = np.zeros((len(bits) + (stagger - 1) * symbols // stagger, 13), points.dtype)
    for user in range(13):
        late[user % stagger * symbols // stagger :][: len(bits), user] = points[:, user]
    chips = coding.encode(CODE, SHORT, info, modulation=modulation, stagger=stagger)
    np.testing.assert_allclose(chips, late @ CODE.matrix.T, atol=1e-5)
    sent = coding.coded_bits(CODE, SHORT, info, modulation=modulation, stagger=stagger)
    apart = ud_cdma.codes.spreading.spread_apart(CODE, sent, modulation=modulation)
    for same in apart.sum(axis=1), superpose(CODE, sent, np.ones(13), modulation=modulation):
        np.testing.assert_allclose(same, chips, atol=1e-5)
    assert (sent != SILENT).sum() == bits.size and len(chips) < 4 * symbols


def test_a_wave_decodes_what_the_plain_loop_cannot_and_runs_back_to_a_frame_of_noise():
    code, codec = Code.named("plus-64x193"), Convolutional(200)
    info, chips, noise_var = stream(code, codec, 1, 6.5, 1)
    assert lost(FrameDecoder(code, codec).decode(chips, noise_var).bits, info) > 150
    info, chips, noise_var = stream(code, codec, 11, 6.5, 8, erased=2)
    got = FrameDecoder(code, codec, stagger=8).decode(chips, noise_var)
    assert np.flatnonzero(lost(got.bits, info) > 1).tolist() == [1, 2]
    assert not got.checked[(got.bits != info).any(axis=2)].any()


def test_the_reference_and_any_number_of_threads_agree():
    code, codec = Code.named("plus-16x33"), Convolutional(300)
    info, chips, noise_var = stream(code, codec, 6, 4.5, 4, erased=1)
    one, three, reference = (
        FrameDecoder(code, codec, stagger=4, detector="ep", **how).decode(chips, noise_var)
        for how in ({"threads": 1}, {"threads": 3}, {"impl": "python"})
    )
    np.testing.assert_array_equal(one.llrs, three.llrs)
    np.testing.assert_allclose(reference.rounds[3:], one.rounds[3:], rtol=0.25)
    assert lost(one.bits, info)[3:].sum() <= 2 >= lost(reference.bits, info)[3:].sum()


@pytest.mark.parametrize("seed", range(10))
def test_without_noise_any_combination_loses_nothing(seed):
    rng = np.random.default_rng(seed)
    code = Code.named(str(rng.choice(["4x5", "8x13"])))
    codecs = [SHORT, Convolutional(1), coding.named("nr+crc16", 40), Repetition()]
    codec, modulation = codecs[seed % 4], str(rng.choice(["bpsk", "qpsk", "4pam", "16qam"]))
    stagger, frames = int(rng.integers(2, code.users + 1)), int(rng.choice([1, 2, 6]))
    info = rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8)
    sent = coding.coded_bits(code, codec, info, modulation=modulation, stagger=stagger)
    gains = Fading(code.users, seed=seed, antennas=2, block_symbols=40).draw(len(sent))[0]
    chips = superpose(code, sent, gains, modulation=modulation)
    options = {"modulation": modulation, "detector": str(rng.choice(["ep-plus", "mmse-pic"]))}
    got = coding.decode(code, codec, chips, 1e-3, gains=gains, stagger=stagger, **options)
    np.testing.assert_array_equal(got, info)


def test_a_search_goes_on_where_the_wave_stalls():
    code, codec = Code.named("plus-32x81"), Convolutional(400, "3/4")
    # One stream in five or so keeps a few more lost words, and on those rounding decides how many.
    info, chips, noise_var = stream(code, codec, 5, 14, 2, seed=3)
    linear = FrameDecoder(code, codec, stagger=2, detector="ep").decode(chips, noise_var)
    assert lost(linear.bits, info).max() > 40
    got = FrameDecoder(code, codec, stagger=2).decode(chips, noise_var)
    assert lost(got.bits, info).mean() <= 0.01 * code.users


def test_a_stream_that_never_decodes_still_comes_out_within_the_limit(impl):
    codec, held = Convolutional(8), coding._compiled.tuning.most_held_frames
    decoder = FrameDecoder(Code.standard(4), codec, stagger=2, detector="ep", impl=impl)
    noise, own, out = np.random.default_rng(1).normal(size=(28, 1, 4)), decoder.new_stream(), 0
    for _ in range(held + 10):
        own.push(noise.astype("f4"), None, 100)
        while own.next(1):
            out += 1
    assert out == 7


@pytest.mark.parametrize("cut", [None, 1])
def test_the_encoder_gives_the_arrays_chips_to_the_last(variant, cut):
    info, *_ = stream(CODE, SHORT, 3, 0, 1)
    block = variant.multiuser_encoder(CODE, SHORT, modulation="qpsk", stagger=4)
    for _ in range(2):  # each run is a stream of its own
        bits, _ = run_block(block, [np.append(as_stream(info), info[0, 0])], ["u1"], cut=cut)
        chips, _ = run_block(variant.spreader(CODE, modulation="qpsk"), [bits], ["c8"])
        want = coding.encode(CODE, SHORT, info, modulation="qpsk", stagger=4)
        np.testing.assert_allclose(chips, want.ravel(), atol=1e-5)


@pytest.mark.parametrize(("cut", "frames", "has_gains"), [(None, 7, 0), (1, 7, 1), (5000, 1, 1)])
def test_the_despreader_gives_the_arrays_bits_and_tags(variant, impl, cut, frames, has_gains):
    _, chips, noise_var = stream(CODE, SHORT, frames, 4, 4, erased=frames // 2)
    chips[3, 0] = np.nan
    gains = np.linspace(0.8, 1.2, 13) * np.ones((len(chips), 1), "c8") if has_gains else None
    want = FrameDecoder(CODE, SHORT, stagger=4, impl=impl).decode(chips, noise_var, gains)
    block = variant.iterative_despreader(
        CODE, SHORT, noise_var, stagger=4, gains_port=bool(has_gains)
    )
    inputs = [chips, gains.astype("c8")] if has_gains else [chips]
    last = frames - 1
    bits, tags = run_block(block, inputs, ["u1"], cut=cut, tags=[(last * 191 * 8 + 9, "x")])
    np.testing.assert_array_equal(bits, as_stream(want.bits))
    unchecked = [(at * 13 * 121 + user, "unchecked") for at, user in np.argwhere(~want.checked)]
    assert unchecked and tags == sorted([*unchecked, (last * 13 * 121, "x")])
    assert (block.frames(), block.invalid()) == (13 * frames, 1)


def test_a_ber_sink_beside_a_stalled_stream_does_not_freeze_the_flowgraph(variant):
    code, codec, top = Code.standard(4), Convolutional(1024), gr.top_block()
    source = blocks.vector_source_b([0, 1, 1] * 1024 * 5 * 8)
    despreader = variant.iterative_despreader(code, codec, 100, rounds=1, stagger=2)
    encoder = variant.multiuser_encoder(code, codec, stagger=2)
    sink = ud_cdma.ber_sink(code, frame_bits=1024, print_report=False)
    channel = ud_cdma.awgn_channel(code, -10, seed=1)
    top.connect(source, encoder, ud_cdma.spreader(code), channel, despreader, (sink, 1))
    top.connect(source, sink)
    top.run()
    assert sink.frames() == 24 * 5


def test_another_stagger_at_the_receiver_gives_unchecked_words_and_a_warning(variant, capfd):
    info, chips, noise_var = stream(CODE, SHORT, 3, 8, 4)
    with pytest.warns(RuntimeWarning, match="that of stagger=4, and both ends must agree"):
        got = FrameDecoder(CODE, SHORT, stagger=8).decode(chips, noise_var)
    wrong = (got.bits != info).any(axis=2)
    assert wrong.mean() > 0.5 and not got.checked[wrong].any()
    _, tags = run_block(
        variant.iterative_despreader(CODE, SHORT, noise_var, stagger=8), [chips], ["u1"]
    )
    assert len(tags) >= wrong.sum()
    assert "Is stagger=8 also the encoder's?" in "".join(capfd.readouterr())


def decoding(symbols, stagger):
    return coding.decode(CODE, SHORT, np.zeros((symbols, 8)), 1, stagger=stagger)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decoding(191, 14), "stagger=14: .* 1 to 13, the number of users"),
        (lambda: coding.encode(CODE, SHORT, np.zeros((13, 121)), stagger=0), "stagger=0"),
        (lambda: ud_cdma.multiuser_encoder(CODE, SHORT, stagger=14), "1 to 13"),
        (lambda: ud_cdma.iterative_despreader(CODE, SHORT, 1, stagger=14), "1 to 13"),
        (lambda: decoding(500, 4), "a tail of 143 symbols: 334 or 525 symbols would do"),
        (lambda: decoding(143, 4), "334 or 525 symbols would do"),
        (lambda: decoding(334, 1), "whole frames of 191 .* that of stagger=4"),
        (lambda: FrameDecoder(CODE, SHORT, stagger=4).restart(), "stagger=4: must be 1"),
    ],
)
def test_bad_input_is_refused_with_what_would_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("seed", [23, 30, 37, 82])
def test_a_wrong_word_that_the_next_frame_confirms_does_not_check(impl, seed):
    code, codec = Code.named("plus-32x81"), Convolutional(60, "3/4")
    rng, noise_var = np.random.default_rng(seed), ud_cdma.noise_variance(code, 20, rate=codec.rate)
    info = rng.integers(0, 2, (6, code.users, codec.info_bits))
    chips = add_noise(coding.encode(code, codec, info, stagger=2), noise_var, rng)
    got = FrameDecoder(code, codec, stagger=2, detector="ep", impl=impl).decode(chips, noise_var)
    assert got.checked.mean() > 0.9 and not got.checked[(got.bits != info).any(axis=2)].any()

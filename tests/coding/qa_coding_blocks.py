# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder and the iterative despreader give what the array functions do."""

import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import coding
from gnuradio.ud_cdma.channels import Fading, superpose
from gnuradio.ud_cdma.coding import Convolutional, FrameDecoder
from gnuradio.ud_cdma.testing import run_block
from qa_coding_loop import CODE, SHORT, Repetition, uplink


def as_stream(info):
    return np.ascontiguousarray(info.swapaxes(1, 2)).ravel()


@pytest.mark.parametrize("cut", [None, 1000])
@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_the_encoder_gives_the_arrays_bits_and_moves_tags_to_their_frame(variant, modulation, cut):
    info, *_ = uplink(CODE, SHORT, 3, 0)
    block = variant.multiuser_encoder(CODE, SHORT, modulation=modulation)
    bits, tags = run_block(block, [as_stream(info)], ["u1"], cut=cut, tags=[(13 * 121 + 5, "x")])
    np.testing.assert_array_equal(
        bits, coding.coded_bits(CODE, SHORT, info, modulation=modulation).ravel()
    )
    assert tags == [(len(bits) // 3, "x")]


@pytest.mark.parametrize("cut", [None, 1, 5000])
@pytest.mark.parametrize(("modulation", "fade"), [("bpsk", None), ("qpsk", 10)])
def test_the_despreader_gives_the_arrays_bits_and_tags_unchecked_words(
    variant, impl, modulation, fade, cut
):
    _, chips, noise_var, gains = uplink(CODE, SHORT, 5, 4, modulation, fade)
    chips[3, 0] = np.nan
    want = FrameDecoder(CODE, SHORT, modulation=modulation, impl=impl).decode(
        chips, noise_var, gains, rounds=5
    )
    block = variant.iterative_despreader(
        CODE, SHORT, noise_var, rounds=5, modulation=modulation, gains_port=bool(fade)
    )
    streams = [chips, gains][: 1 + bool(fade)]
    bits, tags = run_block(block, [np.vstack([x, x[:9]]) for x in streams], ["u1"], cut=cut)
    np.testing.assert_array_equal(bits, as_stream(want.bits))
    failed = np.argwhere(~want.checked)
    assert len(failed) and tags == [
        (frame * 13 * 121 + user, "unchecked") for frame, user in failed
    ]
    assert (block.frames(), block.unchecked(), block.invalid()) == (65, len(failed), 1)
    assert block.mean_rounds() == want.rounds.mean()


def test_frames_far_longer_than_a_buffer_come_through_to_the_last(variant):
    codec = Convolutional(10_000)
    info, chips, noise_var, _ = uplink(CODE, codec, 2, 9)
    sent, _ = run_block(variant.multiuser_encoder(CODE, codec), [as_stream(info)], ["u1"])
    np.testing.assert_array_equal(sent, coding.coded_bits(CODE, codec, info).ravel())
    bits, _ = run_block(variant.iterative_despreader(CODE, codec, noise_var), [chips], ["u1"])
    np.testing.assert_array_equal(bits, as_stream(info))


def test_a_users_own_codec_gets_the_python_blocks():
    info, chips, noise_var, _ = uplink(CODE, Repetition(), 2, 14)
    assert isinstance(
        ud_cdma.multiuser_encoder(CODE, Repetition()), ud_cdma.pyblocks.multiuser_encoder
    )
    bits, _ = run_block(
        ud_cdma.iterative_despreader(CODE, Repetition(), noise_var), [chips], ["u1"]
    )
    np.testing.assert_array_equal(bits, as_stream(info))


def test_the_settings_can_change_and_are_checked(variant):
    _, chips, noise_var, _ = uplink(CODE, SHORT, 1, 4)
    block = variant.iterative_despreader(CODE, SHORT, 100)
    block.set_noise_var(4 * noise_var)
    block.set_gains(2)
    block.set_rounds(2)
    with pytest.raises(ValueError, match="rounds=0"):
        block.set_rounds(0)
    bits, _ = run_block(block, [2 * chips], ["u1"])
    np.testing.assert_array_equal(
        bits, as_stream(FrameDecoder(CODE, SHORT).decode(chips, noise_var, rounds=2).bits)
    )


def test_the_despreader_goes_on_where_the_gains_rule_out_the_exact_sum(variant, capfd):
    codec = Convolutional(8)
    info = np.random.default_rng(1).integers(0, 2, (2, CODE.users, 8), np.uint8)
    sent = coding.coded_bits(CODE, codec, info, modulation="qpsk")
    gains = Fading(CODE.users, seed=1).draw(len(sent))[0]
    chips = superpose(CODE, sent, gains, modulation="qpsk")
    block = variant.iterative_despreader(
        CODE, codec, 0.01, detector="exact", gains_port=True, modulation="qpsk"
    )
    bits = run_block(block, [chips.ravel(), gains.ravel()], ["u1"])[0]
    np.testing.assert_array_equal(bits, as_stream(info))
    assert "".join(capfd.readouterr()).count("goes on with detector='fast'") == 1

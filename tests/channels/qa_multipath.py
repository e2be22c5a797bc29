# SPDX-License-Identifier: GPL-3.0-or-later
"""Taps, precoding and the multipath channel, against plain convolution."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, channels
from gnuradio.ud_cdma.testing import run_block
from oracles import transmit
from scipy import linalg, stats

CODE = Code.standard(4)


def users(symbols, paths):
    """Bits, each user's chips, and each user's taps."""
    bits, _ = transmit(CODE, symbols)
    taps = np.random.default_rng(1).standard_normal((symbols, 5, 2 * paths), "f4").view("c8")
    return bits, ((2.0 * bits[..., None] - 1) * CODE.matrix.T).astype("f4"), taps / 2


def precode(variant, chips, taps, **options):
    block = variant.precoder(CODE, paths=taps.shape[2], **options)
    sent, gains, _ = run_block(block, [chips, taps], ["c8", "c8"])
    return sent.reshape(len(chips), 5, -1), gains.reshape(-1, 5)


def test_taps_are_rayleigh_with_their_share_of_the_power(variant):
    def draw(cut):
        block = variant.channel_taps(CODE, tap_powers_db=[10, 0], block_symbols=2, seed=1)
        return run_block(block, [], ["c8"], items=20_000, cut=cut)[0].reshape(-1, 2, 5, 2)

    taps = draw(None)
    assert np.array_equal(taps[:, 0], draw(333)[:, 1])
    powers = np.abs(taps[:, 0]) ** 2 / (10 / 11, 1 / 11)
    assert stats.kstest(powers.ravel(), "expon").pvalue > 0.001


@pytest.mark.parametrize("paths", [1, 3, 6])
def test_the_precoder_sends_the_pseudo_inverse_at_unchanged_energy(paths, variant):
    _, chips, taps = users(10, paths)
    sent, gains = precode(variant, chips, taps)
    for at in np.ndindex(10, 5):
        matrix = linalg.convolution_matrix(taps[at].astype(complex), 3 + paths, "valid")
        assert sent[at] == pytest.approx(gains[at] * np.linalg.pinv(matrix) @ chips[at], abs=1e-4)
        assert np.sum(np.abs(sent[at]) ** 2) == pytest.approx(4, rel=1e-4)


def test_power_control_and_the_peak_limit_only_rescale(variant):
    _, chips, taps = users(100, 3)
    free, free_gains = precode(variant, chips, taps)
    sent, gains = precode(variant, chips, taps, power_control_db=1, peak_limit_db=3)
    limits = [1 / free_gains.real, np.full((100, 5), 10**0.05), 10**0.15 / np.abs(free).max(axis=2)]
    assert set(np.argmin(limits, axis=0).flat) == {0, 1, 2}
    scale = np.min(limits, axis=0)
    assert gains == pytest.approx(free_gains * scale, rel=1e-4)
    assert sent == pytest.approx(free * scale[..., None], abs=1e-4)


def test_unusable_taps_affect_only_their_own_user_and_symbol(variant):
    _, chips, taps = users(3, 3)
    expected = precode(variant, chips, taps)[1]
    taps[0, 1], taps[1, 2, 0] = 0, np.nan
    expected[0, 1], expected[1, 2] = 0, np.nan
    sent, gains = precode(variant, chips, taps)
    assert np.isfinite(sent).all()
    assert np.array_equal(gains, expected, equal_nan=True)


def test_after_precoding_the_channel_is_flat(variant):
    bits, chips, taps = users(3000, 3)
    sent, gains = precode(variant, chips, taps)
    flat = np.einsum("suc,su->sc", chips, gains)
    received = run_block(variant.multipath_channel(CODE, 20, seed=1), [sent, taps], ["c8"])[0]
    noise = (received - flat.ravel()).view("f4") / np.sqrt(0.02)
    assert stats.kstest(noise, "norm").pvalue > 0.001
    assert channels.through_multipath(CODE, bits, taps)[0] == pytest.approx(flat, abs=1e-4)


@pytest.mark.parametrize("paths", [1, 3, 6])
@pytest.mark.parametrize("cut", [None, 5])
def test_without_precoding_each_users_stream_is_convolved(paths, cut, variant):
    bits, chips, taps = users(30, paths)
    taps[:] = taps[0]
    expected = sum(np.convolve(chips[:, k].ravel(), taps[0, k])[:120] for k in range(5))
    block = variant.multipath_channel(CODE, 300, paths=paths, precoded=False)
    received, gains, _ = run_block(block, [chips, taps], ["c8", "c8"], cut=cut)
    assert received == pytest.approx(expected, abs=1e-4)
    assert np.array_equal(gains, taps[..., 0].ravel())
    on_arrays = channels.through_multipath(CODE, bits, taps, precoded=False)[0]
    assert on_arrays.ravel() == pytest.approx(expected, abs=1e-4)


def test_the_first_taps_are_put_out_before_their_buffer_is_given_back():
    from gnuradio.ud_cdma import pyblocks  # which needs GNU Radio

    class Overwritten(pyblocks.multipath_channel):
        """As if the source refilled the buffer at once."""

        def process(self, symbols, sent, taps):
            self.held = taps.copy()
            return super().process(symbols, sent, self.held)

        def consume(self, port, items):
            self.held[:] = 0
            self.gateway.consume(port, items)

    taps = channels.Taps(CODE.users, seed=1).draw(20)
    sent = np.ones((20, CODE.users, CODE.chips), "f4")
    _, gains, _ = run_block(Overwritten(CODE, 10, precoded=False), [sent, taps], ["c8", "c8"])
    assert np.array_equal(gains, taps[..., 0].ravel())

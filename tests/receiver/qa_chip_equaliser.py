# SPDX-License-Identifier: GPL-3.0-or-later
"""The chip equaliser against the LMMSE estimate of one chip, from a dense matrix."""

import numpy as np
import pytest
from gnuradio.ud_cdma.receiver import Estimate
from gnuradio.ud_cdma.receiver.chip_equaliser import chip_filter


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("antennas", "variance"), [(1, 1), (1, 0.1), (3, 2), (2, 0)])
def test_it_is_the_unbiased_lmmse_filter(antennas, variance, real):
    rng, noise_var, chips = np.random.default_rng(1), 0.4, 121
    taps = rng.standard_normal((antennas, 6)).view(complex)
    estimate = Estimate(taps[None, :, None], np.zeros((1, 3)), noise_var, np.ones(1))
    found = chip_filter(estimate, variance, real=real)

    channel = np.vstack([np.array([np.convolve(x, h) for x in np.eye(chips)]).T for h in taps])
    gram = channel.conj().T @ channel
    snrs = gram.real / noise_var if real else gram / (2 * noise_var)
    row = np.linalg.inv(np.eye(chips) + variance * snrs)[chips // 2]
    bias, flat = (row @ snrs[:, chips // 2]).real, snrs[0, 0].real
    assert found.loss == pytest.approx((1 / bias - variance) * flat)
    expected = row[::-1] * flat / bias
    assert np.allclose(np.pad(found.taps, (chips - len(found.taps)) // 2), expected, atol=3e-3)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The searches for tones and patches against NumPy and SciPy, and the receiver's buffer."""

from unittest.mock import Mock

import air
import numpy as np
import pytest
from gnuradio.ud_cdma import Code, _native, link
from gnuradio.ud_cdma.link import interference
from gnuradio.ud_cdma.link.acquisition import chirps, differential
from gnuradio.ud_cdma.link.reception.residual import Residual
from scipy import ndimage

WINDOW, STEPS = _native.TONE_WINDOW, _native.TONE_STEPS


def test_nearly_every_tone_over_the_threshold_is_found_and_none_under_it(simd_target):
    """The tones are weak enough to lie on both sides of it."""
    rng, windows, hop = np.random.default_rng(1), 20, WINDOW // 2
    places = np.arange((windows + 1) * hop)
    references = np.exp(2j * np.pi * rng.random((19, 1021)))
    repeated = references[:, places % 1021]
    tones = 0.15 * np.exp(2j * np.pi * rng.random((19, 1)) * places)
    chips = (tones / repeated).sum(axis=0) + air.noise(len(places), 0.7, rng)
    search = _native.tone_search(references.astype("c8"))
    found = {tone[:2]: tone[2:] for tone in search.find(chips.astype("c8"), 19, 15)}

    scores = np.zeros((windows, 19))
    for window in range(windows):
        own = slice(window * hop, window * hop + WINDOW)
        powers = np.abs(np.fft.fft(chips[own] * repeated[:, own], STEPS)) ** 2
        scores[window] = powers[:, ::2].max(axis=1) / np.sum(np.abs(chips[own]) ** 2)
        for reference in range(19):
            if (window, reference) in found:
                step, power = found[window, reference]
                assert power == pytest.approx(powers[reference, step], rel=1e-3)
    is_found = np.zeros(scores.shape, bool)
    is_found[tuple(zip(*found, strict=True))] = True
    assert 0.3 < np.mean(scores > 15) < 0.8
    assert not is_found[scores < 14.99].any()
    assert is_found[scores > 15].mean() > 0.95
    assert is_found[scores > 20].all()


@pytest.mark.parametrize("junk", [0, np.nan, 9e14])
@pytest.mark.parametrize("level", [0, 1e-40, 1e-20, 1, 1e30])
def test_noise_and_junk_reach_none_of_the_costly_stages(monkeypatch, level, junk):
    stages = {interference: "Spectrogram", chirps: "_read_header", differential: "_read_header"}
    for module, name in stages.items():
        monkeypatch.setattr(module, name, Mock(side_effect=AssertionError(name)))
    samples = air.noise(2**18, 1, np.random.default_rng(1)) * np.float32(level)
    samples[500::5000] = junk
    receiver = link.Receiver(Code.standard(8))
    assert receiver.push(samples) + receiver.flush() == []


def test_patches_are_those_that_scipy_labels():
    rng = np.random.default_rng(1)
    powers, limits = rng.exponential(size=(40, 50)).astype("f4"), rng.uniform(4, 8, 40).astype("f4")
    smooth = ndimage.uniform_filter1d(powers, 3)
    patches, _ = ndimage.label(smooth > 0.9)
    chosen = np.isin(patches, patches[powers > limits[:, None]])
    assert 0.2 < chosen.sum() / np.count_nonzero(patches) < 0.8
    shares = _native.patch_shares(powers, limits, 0.9)
    np.testing.assert_allclose(shares, chosen * (1 - 0.9 / smooth), atol=1e-6)


def test_the_residual_keeps_every_change_however_often_its_store_moves():
    rng, expected = np.random.default_rng(1), np.zeros((2, 60_000), "c8")
    residual = Residual(2, 0, 100)
    while residual.end < 55_000:
        samples = air.noise(2 * rng.integers(300), 1, rng).astype("c8").reshape(2, -1)
        expected[:, residual.end :][:, : samples.shape[1]] += samples
        residual.append(samples)
        first = rng.integers(residual.first, residual.end + 200)  # also past the end
        end = first + rng.integers(rng.choice([50, 2000]))
        np.testing.assert_array_equal(residual.view(first, end), expected[:, first:end])
        residual.view(first, end)[:] -= 1
        expected[:, first:end] -= 1
        residual.drop_before(residual.end - rng.integers(3000))

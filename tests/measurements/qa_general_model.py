# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's error counts where gains are nearly equal or all real, and of fda-plus beside ml."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Detector, SoftDetector, channels, model, noise_variance

pytestmark = pytest.mark.slow
SYMBOLS = 1500


def draw_gains(code, spread=None, precoded=False, **fading):
    if spread:
        return 1 + spread * np.random.default_rng(1).standard_normal((SYMBOLS, code.users))
    if precoded:
        taps = channels.Taps(code.users, seed=1).draw(SYMBOLS)
        return channels.through_multipath(code, np.ones((SYMBOLS, code.users)), taps)[1]
    return channels.Fading(code.users, seed=1, chips=code.chips, **fading).draw(SYMBOLS)[0]


def count_errors(detectors, size, ebn0_db, channel, modulation="bpsk"):
    """Each detector's wrong bits. It also checks that soft `fast` is sure of no wrong bit."""
    code, rng, named = Code.standard(size), np.random.default_rng(2), {"modulation": modulation}
    bits = rng.integers(0, 2, (SYMBOLS, code.users * model.modulation(modulation).bits))
    gains, noise_var = draw_gains(code, **channel), noise_variance(code, ebn0_db, **named)
    chips = channels.add_noise(channels.superpose(code, bits, gains, **named), noise_var, rng)
    errors = {
        name: int(
            np.sum(Detector(code, name, noise_var=noise_var, **named)(chips, gains).bits != bits)
        )
        for name in detectors
    }
    llrs = SoftDetector(code, noise_var, method="fast", **named)(chips, gains)[0]
    sure = np.abs(llrs) > 10
    print(f"\n{code.name} {modulation}, {channel}, {ebn0_db} dB: {errors} of {bits.size} bits")
    print(f"|LLR| > 10 for {sure.mean():.0%}")
    assert np.array_equal(llrs[sure] > 0, bits[sure])
    return errors


@pytest.mark.parametrize(
    ("size", "ebn0_db", "channel"),
    [
        (32, 300, {"spread": 0.03}),
        (64, 300, {"spread": 0.02}),
        (32, 40, {"power_control_db": 20}),
        *((32, 40, {"rician_k": k}) for k in (3, 10, 100, 1000)),
        (32, 30, {"precoded": True}),
    ],
    ids=str,
)
def test_long_codes_have_no_error_floor(size, ebn0_db, channel):
    assert count_errors(["fda-plus"], size, ebn0_db, channel)["fda-plus"] < 10


@pytest.mark.parametrize(
    ("size", "ebn0_db", "channel", "modulation"),
    [
        (8, 16, {}, "qpsk"),
        (16, 20, {}, "qpsk"),
        (8, 13, {"antennas": 2}, "4pam"),
        (16, 9, {"antennas": 2}, "qpsk"),
        (8, 7, {"antennas": 4}, "16qam"),
        (32, 9, {"antennas": 2}, "bpsk"),
        (16, 7, {"gain_per_chip": True}, "bpsk"),
        (16, 14, {"gain_per_chip": True}, "qpsk"),
    ],
    ids=str,
)
def test_in_rayleigh_fading_fda_plus_errs_as_seldom_as_ml(size, ebn0_db, channel, modulation):
    errors = count_errors(["fda-plus", "ml"], size, ebn0_db, channel, modulation)
    assert errors["fda-plus"] <= 1.1 * errors["ml"]

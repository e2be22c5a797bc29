# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled linear filters, through "mmse-pic", on batches of mixed and bad symbols."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, SoftDetector
from gnuradio.ud_cdma.model import MODULATIONS

SYMBOLS = 21  # the last vector is part filled on every target


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def draw(seed):
    """A code, and symbols whose gains are by turns complex, real, common, and those before."""
    rng = np.random.default_rng(seed)
    matrix = Code.standard(int(rng.choice([4, 8]))).matrix
    matrix = [matrix, matrix, matrix[:, :3], normal(rng, 3, 5)][rng.integers(4)]
    (length, users), antennas = matrix.shape, rng.integers(1, 4)
    scales = 10 ** rng.uniform(-2, 0, users) if rng.random() < 0.3 else np.ones(users)
    points = MODULATIONS[rng.choice(list(MODULATIONS))]
    gains = normal(rng, SYMBOLS, antennas, rng.choice([1, length]), users)
    kinds = rng.integers(4, size=SYMBOLS)
    gains[kinds == 1] = gains[kinds == 1].real
    gains[kinds == 2] = gains[kinds == 2, :, :1, :1]
    for symbol in np.flatnonzero(kinds == 3):
        gains[symbol] = gains[symbol - 1]
    size = 10.0 ** rng.choice([0, 0, -15, 15])
    gains *= size / (scales if rng.random() < 0.5 else 1)  # which may undo the code's scales
    labels = rng.integers(len(points.points), size=(SYMBOLS, 1, 1, users))
    noise_var = size**2 * 10 ** rng.uniform(-5, 1)
    chips = (matrix * scales * gains * points.points[labels]).sum(axis=3)
    chips = chips + noise_var**0.5 * normal(rng, *chips.shape)
    signs = 2.0 * points.labels[labels].reshape(SYMBOLS, -1) - 1
    priors = signs * rng.choice([0, 2, 30, np.inf], signs.shape) if rng.random() < 0.5 else None
    options = {"method": "mmse-pic", "modulation": points.name}
    return (Code(matrix * scales), noise_var, options), chips, gains, priors


def run(setup, chips, gains, priors, rows=..., **more):
    code, noise_var, options = setup
    detector = SoftDetector(code, noise_var, **options, **more)
    gains = gains[:, :, 0] if gains.shape[2] == 1 else gains
    return detector(chips[rows], gains[rows], priors=None if priors is None else priors[rows])


@pytest.mark.parametrize("seed", range(40))
def test_mmse_pic_equals_its_reference_at_any_snr_and_scale(seed):
    case = draw(seed)
    found, expected = run(*case)[0], run(*case, impl="python")[0]
    np.testing.assert_allclose(found, expected, 2e-3, 2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_mmse_pic_of_a_symbol_is_the_same_alone_among_bad_ones_and_in_threads(seed):
    setup, chips, gains, priors = draw(seed)
    alone = np.vstack([run(setup, chips, gains, priors, [row])[0] for row in range(SYMBOLS)])
    chips[1, 0, 0], chips[5, -1, 1] = np.nan, 1e12 * abs(gains[5]).max()
    gains[8, 0, 0, 0], gains[9], gains[19, -1, -1, -1] = np.nan, 0, np.inf
    alone[[1, 5, 8, 9, 19]] = 0
    for threads in (1, 2):
        llrs, invalid = run(setup, chips, gains, priors, threads=threads)
        assert invalid == 5
        np.testing.assert_array_equal(llrs, alone)


def test_mmse_pic_keeps_a_filter_only_while_gains_and_noise_hold():
    rng, code = np.random.default_rng(1), Code.standard(8)
    chips, (first, second) = normal(rng, 40, 8), normal(rng, 2, 13)
    detector = SoftDetector(code, 1, method="mmse-pic")
    for noise_var, gains, priors in [
        *[(1, first, None), (1, first, None), (1, second, None), (2, second, None)],
        *[(2, second, np.ones(13)), (2, second, None), (1e-6, second, None), (1e-6, first, None)],
    ]:
        detector.noise_var = noise_var
        fresh = SoftDetector(code, noise_var, method="mmse-pic")
        np.testing.assert_array_equal(
            detector(chips, gains, priors=priors)[0], fresh(chips, gains, priors=priors)[0]
        )

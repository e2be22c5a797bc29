# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling: right where it gives a number, and silent where it cannot be trusted."""

import json
import math

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, codes, detect, noise_variance, sim
from gnuradio.ud_cdma.sim.trials.shifts import Mixture
from scipy.stats import norm


def point(code, detector, ebn0_db, sampling="importance", symbols=1e6, **options):
    options = {"errors": 500, "max_bits": symbols * code.users, **options}
    sweep = sim.Sweep(code, detector, ebn0_db, sampling=sampling, **options)
    return sim.run(sweep, workers=1).points[0]


@pytest.mark.parametrize("code", [Code.standard(4), Code.standard(8, 6)], ids=repr)
def test_the_weights_undo_the_mixture(code):
    random, variance = np.random.default_rng(1), 0.4
    noise = random.normal(0, variance**0.5, (200_000, code.chips)).astype(np.float32)
    mixture = Mixture(code, variance)
    mixture.draw(noise, random)
    weights = mixture.weights(noise.astype(float))
    assert weights.mean() == pytest.approx(1, abs=0.015) and noise.var() > 1.5 * variance
    assert np.mean(weights * (noise[:, 0] > 2)) == pytest.approx(norm.sf(2 / 0.4**0.5), rel=0.05)


@pytest.mark.parametrize(("chips", "ebn0_db"), [(4, 14), (8, 17), (16, 20)])
def test_near_1e_12_it_meets_the_union_bound_within_a_tenth(chips, ebn0_db):
    code = Code.standard(chips)
    found = point(code, "fda-plus", ebn0_db)
    assert found.ber == pytest.approx(codes.union_bound(code, noise_variance(code, ebn0_db)), 0.15)
    assert 0.9 * found.ber < found.interval[0] < found.interval[1] < 1.1 * found.ber < 1e-11
    assert found.symbols < 1e6


def test_each_orthogonal_user_meets_the_closed_form():
    found = point(Code.standard(16, 8), "mf", 15, errors=4000)
    np.testing.assert_allclose(found.user_ber, norm.sf(np.sqrt(2 * 10**1.5)), rtol=0.15)


@pytest.mark.parametrize(
    ("code", "detector", "ebn0_db"),
    [
        (Code.standard(8), "fda", 15),
        (Code.standard(8), "nda", 11),
        (Code.standard(8), "ml", 11),
        (Code.standard(8), "mmse", 20),
        (Code(np.random.default_rng(1).normal(size=(4, 6)) / 50), "ml", 16),
        (Code.named("plus-16x33"), "fda-plus", 11),
        (Code([[1, 1, 0, 1], [1, -1, 1, 0], [0, 1, 1, -1]]), "ml", 9),
    ],
    ids=str,
)
def test_it_agrees_with_plain_counting(code, detector, ebn0_db):
    sampled, counted = (point(code, detector, ebn0_db, how, 1e7) for how in ("importance", "plain"))
    assert sampled.ber == pytest.approx(counted.ber, rel=0.17)


@pytest.mark.parametrize("runs", [20, pytest.param(200, marks=pytest.mark.slow)])
def test_the_interval_covers_the_truth(runs):
    code = Code.standard(4)
    truth = codes.union_bound(code, noise_variance(code, 14))  # it is tight at 2e-12
    intervals = [
        point(code, "fda-plus", 14, errors=100, seed=seed).interval for seed in range(runs)
    ]
    assert sum(low < truth < high for low, high in intervals) >= 0.9 * runs


def errs_along_a_diagonal(code, chips, **_):
    """ML, but for an event that is nearer than any of ML's, and that no shift points at."""
    bits = detect(code, chips)
    along = (chips - (2.0 * bits - 1) @ code.matrix.T) @ np.array([1, 2, -3, 4]) / 30**0.5
    bits[along > 1.4, 0] ^= 1
    return bits


@pytest.mark.parametrize(
    ("code", "detector", "ebn0_db", "reason"),
    [
        (Code.standard(4), errs_along_a_diagonal, 16, "errs where ML would not"),
        (Code.standard(4), "ml", 100, "too few errors"),
        (Code(np.random.default_rng(1).uniform(-1, 1, (48, 56))), "ml", 18, ""),
    ],
    ids=["a stray detector", "out of range", "too many close pairs to list"],
)
def test_where_it_cannot_be_trusted_there_is_no_number(code, detector, ebn0_db, reason, tmp_path):
    sweep = sim.Sweep(code, detector, ebn0_db, sampling="importance", max_bits=2.5e4 * code.users)
    result = sim.run(sweep, workers=1, out=tmp_path / "out.json")
    (found,) = result.points
    assert math.isnan(found.ber) and found.interval == (0, 1)
    assert "not trusted" in repr(result) and reason in found.text
    (stored,) = json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)[
        "points"
    ]
    assert stored["ber"] is None and set(stored["user_ber"]) == {None}
    assert not len(result.plot(tmp_path / "a.png").containers[0][0].get_xydata())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "rayleigh"}, "the channel awgn"),
        ({"activity": 0.5}, "cannot be combined"),
        ({"sampling": "clever"}, "must be one of plain, importance"),
    ],
)
def test_what_it_has_no_shifts_for_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sim.Sweep(Code.standard(4), "ml", 10, **{"sampling": "importance", **options})

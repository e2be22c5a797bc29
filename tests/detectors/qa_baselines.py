# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors that the paper compares itself with."""

import numpy as np
import pytest
import sample_codes
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, Detector, detect
from gnuradio.ud_cdma.detectors.baselines import slab_sphere
from oracles import (
    all_words,
    assert_alike,
    assert_nearest,
    exhaustive_distances,
    rayleigh_gains,
    transmit,
    variance,
)
from scipy.linalg import null_space

BASELINES = ["mf", "zf", "mmse", "mmse-sic", "mmse-pic", "pda", "slab-sphere"]
CODES = [Code.standard(4), Code.standard(8), sample_codes.ternary(6, 9), Code.standard(8, 5)]


def gains_of(kind, code, symbols):
    faded = rayleigh_gains(code, symbols)
    return {
        "unit": np.ones((symbols, 1), np.float32),
        "common": faded[:, :1],
        "real": np.abs(faded),
        "complex": faded,
    }[kind]


def real_systems(code, chips, gains):
    for row, own in zip(chips, gains, strict=True):
        matrix = code.matrix * own.astype(complex)
        yield np.vstack([matrix.real, matrix.imag]), np.r_[row.real, row.imag].astype(float)


def successive(matrix, chips, noise_var):
    """A new inverse for each decision."""
    signs, left = np.zeros(matrix.shape[1]), list(range(matrix.shape[1]))
    while left:
        own = matrix[:, left]
        inverse = np.linalg.inv(own.T @ own + noise_var * np.eye(len(left)))
        estimate = inverse @ own.T @ (chips - matrix @ signs)
        surest = np.argmax(np.abs(estimate) / inverse.diagonal())
        signs[left.pop(surest)] = np.sign(estimate[surest])
    return signs


def half_llr(matrix, chips, noise_var, soft, user):
    """A new covariance for each user."""
    others = np.arange(len(soft)) != user
    own = matrix[:, others]
    covariance = noise_var * np.eye(len(chips)) + own * (1 - soft[others] ** 2) @ own.T
    return matrix[:, user] @ np.linalg.solve(covariance, chips - own @ soft[others])


def iterated(in_turn):
    def estimate(*system):
        soft = np.zeros(system[0].shape[1])
        for _ in range(2):
            halves = np.array([half_llr(*system, soft, user) for user in range(len(soft))])
            if not in_turn:
                soft += 0.7 * (np.tanh(halves) - soft)
                continue
            for user in np.argsort(-np.abs(halves)):
                soft[user] = np.tanh(half_llr(*system, soft, user))
        return soft

    return estimate


FORMULAS = {
    "mf": lambda a, y, _: a.T @ y,
    "zf": lambda a, y, _: np.linalg.lstsq(a, y, rcond=1e-6)[0],
    "mmse": lambda a, y, v: np.linalg.inv(a.T @ a + v * np.eye(a.shape[1])) @ a.T @ y,
    "mmse-sic": successive,
    "mmse-pic": iterated(in_turn=False),
    "pda": iterated(in_turn=True),
}


@pytest.mark.parametrize("kind", ["unit", "common", "real", "complex"])
@pytest.mark.parametrize("code", CODES[1:3], ids=str)
@pytest.mark.parametrize("name", FORMULAS)
def test_a_detector_equals_its_formula(name, code, kind):
    symbols = 300 if name in ("mf", "zf", "mmse") else 30
    gains, noise_var = gains_of(kind, code, symbols), variance(code, 3)
    _, chips = transmit(code, symbols, 3, gains)
    expected = [FORMULAS[name](*system, noise_var) for system in real_systems(code, chips, gains)]
    decided = detect(code, chips, name, gains=gains, noise_var=noise_var, max_tries=2)
    np.testing.assert_array_equal(decided, np.array(expected) > 0)


@pytest.mark.parametrize("ebn0_db", [-5, 10])
@pytest.mark.parametrize("kind", ["unit", "real", "complex"])
@pytest.mark.parametrize("code", CODES, ids=str)
def test_slab_sphere_with_no_limit_is_ml(code, kind, ebn0_db):
    gains = gains_of(kind, code, 60)
    _, chips = transmit(code, 60, ebn0_db, gains)
    bits, unresolved, _ = Detector(code, "slab-sphere")(chips, gains)
    assert not unresolved.any()
    assert_nearest(code, chips, bits, exhaustive_distances(code, chips, gains), gains)
    assert_alike(code, chips, bits, detect(code, chips, "ml", gains=gains), gains)


@pytest.mark.parametrize("kind", ["unit", "complex"])
def test_slab_sphere_with_no_limit_is_ml_on_16x33(kind):
    code = Code.standard(16)
    gains = gains_of(kind, code, 15)
    _, chips = transmit(code, 15, 10, gains)
    decided = (detect(code, chips, name, gains=gains) for name in ("slab-sphere", "ml"))
    assert_alike(code, chips, *decided, gains)


def test_a_narrow_slab_gives_its_nearest_word_and_an_empty_one_is_unresolved():
    code = Code.standard(8)
    _, chips = transmit(code, 150, 8)
    noise_var = variance(code, 28)
    narrow = Detector(code, "slab-sphere", noise_var=noise_var)(chips)

    order = slab_sphere._sorted_qr(code.matrix[None].astype(float), 1e-9)[2][0]
    normal = null_space(code.matrix[:, order[:7]].T.astype(float))[:, 0]
    errors = chips[:, None] - (2.0 * all_words(13) - 1) @ code.matrix.T
    across, half_width = np.abs(errors @ normal), 4 * np.sqrt(noise_var)
    least = across.min(axis=1, keepdims=True)
    inside = across <= np.maximum(half_width, least + 1e-6)  # many words tie for the least
    distances = (errors**2).sum(axis=2)
    nearest_inside = np.where(inside, distances, np.inf).min(axis=1)
    assert_nearest(code, chips, narrow.bits, nearest_inside)
    assert (narrow.unresolved == (least[:, 0] > half_width)).all() and narrow.unresolved.any()
    assert (nearest_inside > distances.min(axis=1)).any()


def test_a_search_beyond_its_budget_ends_and_is_unresolved(monkeypatch):
    monkeypatch.setattr(slab_sphere, "_NODES_IN_ALL", 10**5)
    code = Code.standard(16)
    assert Detector(code, "slab-sphere")(transmit(code, 2, -50)[1]).unresolved.all()


def test_slab_sphere_refuses_a_slab_that_it_could_never_list():
    with pytest.raises(ValueError, match=r"2\^50 words.*use fda-plus"):
        detect(Code.standard(32), np.zeros(32), "slab-sphere")


@pytest.mark.parametrize("name", BASELINES)
def test_orthogonal_users_are_exact_without_noise(name):
    code, words = Code.standard(8, 8), all_words(8)
    assert (detect(code, ud_cdma.spread(code, words), name, noise_var=0) == words).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise_var", [0, 0.5, 1e30])
@pytest.mark.parametrize("name", BASELINES)
def test_wild_symbols_and_silent_users_disturb_nothing(name, noise_var):
    code = Code.standard(8)
    gains = rayleigh_gains(code, 20)
    _, chips = transmit(code, 20, 15, gains)
    decide = Detector(code, name, noise_var=noise_var)
    calm = decide(chips, gains).bits
    chips[0], chips[1], chips[2], gains[3, 1:], gains[4, 5] = np.nan, 1e5, 0, 0, 0
    bits, _, invalid = decide(chips, gains)
    assert invalid == 1
    np.testing.assert_array_equal(bits[5:], calm[5:])


@pytest.mark.parametrize("name", BASELINES)
def test_the_despreader_block_offers_it(name):
    from gnuradio import blocks, gr

    code = Code.standard(8)
    _, chips = transmit(code, 200, 8)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    despreader = ud_cdma.despreader(code, name, noise_var=0.6)
    graph.connect(blocks.vector_source_f(chips.ravel().tolist()), despreader, sink)
    graph.run()
    assert sink.data() == detect(code, chips, name, noise_var=0.6).ravel().tolist()

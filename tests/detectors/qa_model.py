# SPDX-License-Identifier: GPL-3.0-or-later
"""Any matrix, modulation, antennas, gains and priors, against exhaustive search and theory."""

import pickle
from math import comb
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, Detector, SoftDetector, channels, detect, soft_detect, spread
from gnuradio.ud_cdma.detectors import Entry, UnresolvedWarning
from gnuradio.ud_cdma.testing import run_block
from oracles import all_words, transmit
from scipy.special import erfc, logsumexp

PAM = np.array([-3, -1, 3, 1])  # by Gray label
POINTS = {
    "bpsk": np.array([-1, 1]),
    "qpsk": np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]) / np.sqrt(2),
    "4pam": PAM / np.sqrt(5),
    "16qam": (PAM[:, None] + 1j * PAM).ravel() / np.sqrt(10),
}


def points_of(bits, modulation):
    each = len(POINTS[modulation]).bit_length() - 1
    return POINTS[modulation][bits.reshape(len(bits), -1, each) @ (1 << np.arange(each))[::-1]]


def normal(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


class Case(NamedTuple):
    code: Code
    chips: np.ndarray
    noise_var: float
    options: dict
    channel: np.ndarray  # (symbols, antennas, L, K)

    def scores(self, words):
        """(symbols, words): the log of each word's posterior, less a constant."""
        sent = self.channel @ points_of(words, self.options["modulation"]).T
        heard = self.chips.reshape(*self.channel.shape[:3], 1)
        scores = -(np.abs(heard - sent) ** 2).sum(axis=(1, 2)) / (2 * self.noise_var)
        return scores + (0 if self.options["priors"] is None else self.options["priors"] @ words.T)

    def llrs(self, merge):
        words = all_words(
            self.code.users * (len(POINTS[self.options["modulation"]]).bit_length() - 1)
        )
        scores = self.scores(words)
        return np.array(
            [merge(scores[:, b == 1], 1) - merge(scores[:, b == 0], 1) for b in words.T]
        ).T


def random_case(seed, symbols=5):
    rng = np.random.default_rng(seed)
    modulation = list(POINTS)[seed % 4]
    each = len(POINTS[modulation]).bit_length() - 1
    users, length = rng.integers(1, 10 // each + 1), rng.integers(1, 6)
    matrix = [
        Code.standard(8, users).matrix,
        Code.standard(8, users).matrix * -0.3,
        Code.standard(8, users).matrix * normal(rng, users, seed % 3),
        normal(rng, (length, users), False),
        normal(rng, (length, users), True),
    ][seed // 4 % 5]
    antennas, length = rng.choice([1, 1, 2, 3]), len(matrix)
    is_complex = np.iscomplexobj(matrix) or "q" in modulation or rng.random() < 0.5
    shapes = [None, (), (users,), (symbols, antennas, 1), (symbols, antennas, users)]
    shape = [*shapes, (symbols, antennas, length, users)][rng.integers(6)]
    gains = None if shape is None else normal(rng, shape, is_complex and rng.random() < 0.7)
    if shape and shape[-1] > 1 and rng.random() < 0.3:
        gains[..., 0] = 0
    full = 1 if gains is None else gains[:, :, None] if np.ndim(gains) == 3 else gains
    channel = np.broadcast_to(full * matrix, (symbols, antennas, length, users))
    noise_var = float(np.mean(np.abs(channel) ** 2) * rng.choice([0.1, 1]))
    points = points_of(rng.integers(0, 2, (symbols, users * each)), modulation)
    chips = np.einsum("salk,sk->sal", channel, points)
    chips = chips + np.sqrt(noise_var) * normal(rng, chips.shape, is_complex)
    priors = 3 * rng.standard_normal((symbols, users * each)) if rng.random() < 0.5 else None
    options = {"gains": gains, "modulation": modulation, "priors": priors}
    return Case(Code(matrix), chips, noise_var, options, channel)


def test_ml_is_the_likeliest_of_all_words(impl):
    for seed in range(200):
        case = random_case(seed)
        bits = detect(
            case.code, case.chips, "ml", noise_var=case.noise_var, impl=impl, **case.options
        )
        best = case.scores(all_words(bits.shape[1])).max(axis=1)
        np.testing.assert_allclose(case.scores(bits).diagonal(), best, 1e-4, 1e-3, err_msg=seed)


@pytest.mark.parametrize(("method", "merge"), [("exact", logsumexp), ("fast", np.max)])
def test_llrs_are_those_over_all_words(method, merge, impl):
    for seed in range(200):
        case = random_case(seed)
        found = soft_detect(
            case.code, case.chips, case.noise_var, method=method, impl=impl, **case.options
        )
        limit = 12 if method == "fast" else np.inf
        expected = case.llrs(merge).clip(-limit, limit)
        np.testing.assert_allclose(found.clip(-limit, limit), expected, 2e-3, 5e-3, err_msg=seed)


def test_mmse_pic_takes_each_axis_against_the_others_as_gaussian_noise(impl):
    for seed in range(100):
        case = random_case(seed, symbols=2)
        modulation, priors = case.options["modulation"], case.options["priors"]
        found = soft_detect(
            case.code, case.chips, case.noise_var, method="mmse-pic", impl=impl, **case.options
        )
        levels = np.unique(POINTS[modulation].real)[[0, 1, 3, 2] if "am" in modulation else [0, 1]]
        labels = all_words(len(levels) // 2)[:, ::-1]
        columns = (
            case.channel[1].reshape(-1, case.code.users, 1) * [1, 1j][: 1 + ("q" in modulation)]
        )
        columns = columns.reshape(len(columns), -1)
        columns, heard = (
            np.concatenate([x.real, x.imag]) for x in (columns, case.chips[1].ravel())
        )
        own = np.zeros(found.shape[1]) if priors is None else priors[1]
        scores = own.reshape(-1, labels.shape[1]) @ labels.T
        chances = np.exp(scores - logsumexp(scores, 1, keepdims=True))
        means, expected = chances @ levels, []
        variances = chances @ levels**2 - means**2
        for source, column in enumerate(columns.T):
            others = columns * (np.arange(len(means)) != source)
            covariance = others * variances @ others.T + case.noise_var * np.eye(len(heard))
            left = (heard - others @ means)[:, None] - np.outer(column, levels)
            total = scores[source] - (left * np.linalg.solve(covariance, left)).sum(axis=0) / 2
            expected += [logsumexp(total[b == 1]) - logsumexp(total[b == 0]) for b in labels.T]
        np.testing.assert_allclose(found[1], expected, 1e-3, 1e-3, err_msg=seed)


@pytest.mark.parametrize("modulation", POINTS)
def test_chips_are_the_code_times_gray_points(modulation, variant):
    rng = np.random.default_rng(1)
    for code in (Code.standard(16), Code(normal(rng, (3, 7), True))):
        bits = rng.integers(
            0, 2, (9, code.users * (len(POINTS[modulation]).bit_length() - 1)), "u1"
        )
        expected = points_of(bits, modulation) @ code.matrix.T
        chips = spread(code, bits, modulation=modulation)
        np.testing.assert_allclose(chips, expected, atol=1e-5)
        streamed = run_block(variant.spreader(code, modulation=modulation), [bits], [chips.dtype])[
            0
        ]
        np.testing.assert_allclose(streamed, expected.ravel(), atol=1e-5)


def test_the_blocks_give_what_the_arrays_give(variant):
    for seed in range(40, 60):
        code, chips, noise_var, options, channel = random_case(seed, symbols=20)
        gains, priors = options["gains"], options["priors"]
        shape = channel.shape if np.ndim(gains) == 4 else channel[:, :, 0].shape
        streams = [chips.astype("c8" if np.iscomplexobj(chips) else "f4")]
        streams += [] if priors is None else [priors.astype("f4")]
        streams += [] if gains is None else [np.broadcast_to(gains, shape).astype("c8")]
        block = variant.soft_despreader(
            code,
            noise_var,
            chip_type="complex" if np.iscomplexobj(chips) else "float",
            modulation=options["modulation"],
            antennas=shape[1],
            gains_port=gains is not None,
            gain_per_chip=len(shape) == 4,
            priors_port=priors is not None,
        )
        expected = soft_detect(code, chips, noise_var, **options).ravel()
        np.testing.assert_allclose(run_block(block, streams, ["f4"])[0], expected, 2e-3, 5e-3)


def error_rate(code, modulation, ebn0_db, symbols, antennas=0):
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, (symbols, code.users * ud_cdma.model.modulation(modulation).bits))
    chips, gains = spread(code, bits, modulation=modulation), None
    if antennas:
        gains = channels.Fading(code.users, seed=3, antennas=antennas).draw(symbols)[0]
        chips = channels.superpose(code, bits, gains, modulation=modulation)
    noise_var = ud_cdma.noise_variance(code, ebn0_db, modulation=modulation)
    heard = channels.add_noise(chips, noise_var, rng)
    return np.mean(detect(code, heard, "ml", gains=gains, modulation=modulation) != bits)


def test_one_user_of_16qam_has_the_closed_form():
    x = np.sqrt(0.4 * 10**0.8)
    expected = (3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8
    assert error_rate(Code.standard(4, 1), "16qam", 8, 200_000) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(("antennas", "ebn0_db"), [(2, 5), (4, 0)])
def test_one_user_at_several_antennas_has_the_closed_form(antennas, ebn0_db):
    wrong = (1 - np.sqrt(1 / (1 + 10 ** (-ebn0_db / 10)))) / 2
    terms = (comb(antennas - 1 + k, k) * (1 - wrong) ** k for k in range(antennas))
    found = error_rate(Code.standard(4, 1), "bpsk", ebn0_db, 400_000, antennas)
    assert found == pytest.approx(wrong**antennas * sum(terms), rel=0.05)


def test_qpsk_has_the_error_rate_of_bpsk():
    rates = [error_rate(Code.standard(16), name, 11, 60_000) for name in ("bpsk", "qpsk")]
    assert rates[1] == pytest.approx(rates[0], rel=0.07)


@pytest.mark.parametrize("scale", [-2, 0.1768, 1e-9, np.exp(1j)])
def test_a_scaled_negated_and_reordered_copy_keeps_its_family(scale, impl):
    rng = np.random.default_rng(4)
    code = Code(rng.permutation(Code.standard(32).matrix.T).T * rng.choice([-1, 1], 81) * scale)
    bits = rng.integers(0, 2, (20, 81))
    assert code.family and np.array_equal(detect(code, spread(code, bits), "nda", impl=impl), bits)


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_change_no_result(threads):
    code = Code.standard(16)
    gains = channels.Fading(33, seed=1, block_symbols=3).draw(700)[0]
    chips = transmit(code, 700, 15, gains)[1]
    chips[5] = np.nan
    for make in (Detector, SoftDetector):
        options = {"noise_var": 0.3} | ({"method": "fast"} if make is SoftDetector else {})
        one, many = (make(code, threads=count, **options)(chips, gains) for count in (1, threads))
        assert all(map(np.array_equal, one, many))


def test_detectors_can_be_pickled(impl):
    code = Code(Code.standard(8).matrix / 2, name="halved")
    chips = transmit(code, 9, 8)[1]
    for detector in (Detector(code, "ml", impl=impl), SoftDetector(code, 1, impl=impl)):
        copy = pickle.loads(pickle.dumps(detector))
        assert copy.code.name == "halved" and np.array_equal(copy(chips)[0], detector(chips)[0])


def test_detect_warns_of_many_unresolved_symbols():
    code = Code(np.random.default_rng(5).choice([-1, 1], (8, 48)))
    with pytest.warns(UnresolvedWarning, match="of 20 symbols are unresolved"):
        detect(code, transmit(code, 20)[1])


CHIPS = np.zeros((3, 2, 4), "c8")
UNEQUAL = np.arange(10).reshape(2, 5)


@pytest.mark.parametrize(
    ("chips", "options", "message"),
    [
        (np.zeros((3, 17, 4)), {}, r"\(3, 17, 4\): must be \(symbols, 1 to 16 antennas, 4 chips\)"),
        (
            CHIPS,
            {"gains": np.ones((3, 5))},
            r"\(3, 5\).*\(3 symbols, 2 antennas, 4 chips, 5 users\)",
        ),
        (CHIPS.real, {"modulation": "qpsk"}, "must be complex for code=4x5 with modulation='qpsk'"),
        (
            CHIPS,
            {"modulation": "8psk"},
            "modulation='8psk': must be one of bpsk, qpsk, 4pam, 16qam",
        ),
        (CHIPS, {"detector": "nda", "modulation": "4pam"}, "bpsk or qpsk.*use fda-plus or ml"),
        (CHIPS, {"detector": "fda", "gains": UNEQUAL}, "at each antenna: use fda-plus or ml"),
        (CHIPS, {"detector": "zf", "priors": np.ones(5)}, "cannot take priors.*use fda-plus, ml"),
        (
            CHIPS,
            {"detector": Entry("own", print), "gains": UNEQUAL},
            "takes_dense=True: use fda-plus",
        ),
        (CHIPS, {"priors": np.ones((3, 4))}, r"must be \(3 symbols, 5 bits\)"),
        (CHIPS, {"priors": [0, 0, np.nan, 0, 0]}, r"priors\[2\]=nan"),
        (CHIPS, {"priors": np.ones(5), "noise_var": None}, "priors need it"),
        (CHIPS, {"threads": 0}, "threads=0: must be a whole number from 1 to 64"),
    ],
)
def test_what_does_not_fit_is_refused_with_what_would(chips, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        detect(Code.standard(4), chips, **{"noise_var": 1} | options)


def test_a_search_too_large_is_refused_at_once(impl):
    chips, gains = np.ones((1, 8), "c8"), np.arange(13) + 1j
    with pytest.raises(ValueError, match="26 joint bits: use method='fast' or 'mmse-pic'"):
        soft_detect(Code.standard(8), chips, 1, gains=gains, modulation="qpsk", impl=impl)
    with pytest.raises(ValueError, match="bits=4100: a joint search takes at most 4095"):
        gains = np.arange(1025) + 1j
        detect(Code.standard(256), np.ones(256, "c8"), gains=gains, modulation="16qam", impl=impl)


def test_known_bits_and_silent_users_keep_their_priors(impl):
    code, gains = Code.standard(8), [0] + [1] * 12
    priors = np.r_[1.5, np.inf, -np.inf, np.zeros(10)]
    for method in ("exact", "fast", "mmse-pic"):
        llrs = soft_detect(
            code, np.ones(8), 1, gains=gains, priors=priors, method=method, impl=impl
        )
        assert np.isfinite(llrs).all() and llrs[1] > 1e5 and llrs[2] < -1e5
        assert llrs[0] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("name", ["16x33", "plus-16x33", "16x20"])
def test_priors_that_are_sure_take_their_users_out_of_the_exact_sum(name, impl):
    """Which leaves few enough users to sum over here."""
    code, rng = Code.named(name), np.random.default_rng(6)
    gains = normal(rng, code.users, True)
    bits, chips = transmit(code, 3, 6, gains)
    free = np.sort(rng.permutation(code.users)[:10])
    priors = 1e4 * (2.0 * bits - 1)
    priors[:, free] = normal(rng, (3, 10), False)
    known = np.delete(np.arange(code.users), free)
    left = chips - (2.0 * bits - 1)[:, known] @ (code.matrix * gains)[:, known].T
    channel = np.broadcast_to((code.matrix * gains)[:, free], (3, 1, 16, 10))
    case = Case(
        code.subset(free), left, 2, {"modulation": "bpsk", "priors": priors[:, free]}, channel
    )
    found = soft_detect(code, chips, 2, gains=gains, priors=priors, impl=impl)
    np.testing.assert_allclose(found[:, free], case.llrs(logsumexp), 1e-3, 1e-2)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Each stage alone, against its formula written out."""

import itertools

import numpy as np
import pytest
from dispersive import normal, rayleigh, send, through
from gnuradio.ud_cdma import Code, Codebook, _native, coding
from gnuradio.ud_cdma.receiver import Alphabet, Equaliser, Estimate, Frame, Layout, fit
from gnuradio.ud_cdma.receiver.regressors import Regressors
from numpy.testing import assert_allclose

BOOK = Codebook(normal(np.random.default_rng(0), 3, 4, 4))


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_fit_is_the_conditional_mean(is_complex):
    rng = np.random.default_rng(1)
    columns, heard = normal(rng, 12, 20), normal(rng, 2, 12)
    columns = columns if is_complex else columns.real
    noise, powers = rng.uniform(0.1, 2, 12), np.append(rng.uniform(0.1, 2, 19), 0)
    across = powers[:, None] * columns.conj().T
    gain = across @ np.linalg.inv(columns @ across + np.diag(noise))
    found = fit(columns, heard, noise, powers)
    assert_allclose(found.coefficients, heard @ gain.T, atol=1e-10)
    assert_allclose(found.covariance, np.diag(powers) - gain @ across.conj().T, atol=1e-10)


def test_each_simd_target_whitens_as_lapack_does():
    rng, usual = np.random.default_rng(2), _native.simd_target()
    try:
        for target, size in itertools.product(_native.simd_targets(), [1, 15, 16, 17, 50]):
            _native.set_simd_target(target)
            columns = rng.standard_normal((2, size, size // 2 + 1)) * 30
            grams = columns @ columns.swapaxes(1, 2)
            expected = np.linalg.inv(np.linalg.cholesky(grams + np.eye(size)))
            assert_allclose(_native.whitening_filters(grams), expected, atol=1e-9)
    finally:
        _native.set_simd_target(usual)


@pytest.mark.parametrize(
    ("code", "modulation"),
    [(Code.standard(4), "bpsk"), (Code.standard(4), "16qam"), (BOOK, "bpsk")],
)
@pytest.mark.parametrize(("paths", "subcarriers"), [(1, None), (3, None), (9, None), (3, 10)])
def test_the_regressors_products_are_those_of_the_whole_matrix(
    code, modulation, paths, subcarriers
):
    rng, alphabet = np.random.default_rng(3), Alphabet(code, modulation)
    layout = Layout.spread(code, 11, 300, paths, subcarriers)
    known = alphabet.soft(rng.standard_normal((11, code.users * alphabet.bits)))
    sent = layout.place(np.einsum("lkd,tkd->ktl", known.shapes, known.means))
    time = np.arange(layout.length)
    time[layout.data_at] = layout.centres[:, None]
    slope = 3**0.5 * ((2 * time + 1) / layout.length - 1)
    whole = np.transpose(
        [
            through((chips * trend)[None, None], tap[None, None, None], subcarriers)[0, 0]
            for chips, trend, tap in itertools.product(sent, [1, slope], np.eye(paths))
        ]
    )
    heard, taps = normal(rng, 2, layout.length), normal(rng, 2, whole.shape[1])
    regressors, clean = (
        Regressors(layout, known, range(2)),
        np.isin(np.arange(layout.length), layout.clean_at),
    )
    for rows, gram, sums in zip(
        (clean, ~clean), regressors.grams, regressors.correlate(heard), strict=True
    ):
        assert_allclose(gram, whole[rows].conj().T @ whole[rows], atol=1e-9)
        assert_allclose(sums, heard[:, rows] @ whole[rows].conj(), atol=1e-9)
    assert_allclose(regressors.residual(heard, taps), heard - taps @ whole.T, atol=1e-9)


@pytest.mark.parametrize(("code", "modulation"), [(Code.standard(4), "16qam"), (BOOK, "bpsk")])
def test_soft_symbols_are_the_mean_and_variance_of_the_chips(code, modulation):
    alphabet = Alphabet(code, modulation)
    llrs = np.random.default_rng(4).standard_normal((1, code.users, alphabet.bits)) * 2
    labels = np.array(list(itertools.product((0, 1), repeat=alphabet.bits)))
    chances = np.exp(llrs[0] @ labels.T)
    chances /= chances.sum(axis=1, keepdims=True)
    means = np.einsum("lmk,km->lk", code.sent(modulation), chances)
    energies = np.einsum("lmk,km->lk", np.abs(code.sent(modulation)) ** 2, chances)
    known = alphabet.soft(llrs.reshape(1, -1))
    assert_allclose((known.shapes * known.means).sum(axis=2), means, atol=1e-6)
    assert_allclose(known.chip_variances, (energies - np.abs(means) ** 2).mean(axis=0), atol=1e-6)


@pytest.mark.parametrize(("modulation", "paths"), [("bpsk", 3), ("qpsk", 3), ("bpsk", 7)])
@pytest.mark.parametrize("changing", [False, True])
def test_the_equaliser_gives_the_direct_lmmse_solution_of_its_window(modulation, paths, changing):
    rng, code, symbols, middle = np.random.default_rng(5), Code.standard(4), 5, 2
    layout, alphabet = Layout.spread(code, symbols, 0, paths, None), Alphabet(code, modulation)
    taps = normal(rng, layout.length if changing else 1, 2, code.users, paths)
    known = alphabet.soft(rng.standard_normal((symbols, code.users * alphabet.bits)))
    heard, noise_var = normal(rng, 2, layout.length), 0.3
    estimate = Estimate(taps, np.zeros(taps.shape[2:]), noise_var, np.ones(code.users))
    seen = Equaliser()(layout, heard, estimate, known)

    def lmmse(matrix, chips, means):  # of the real unknowns, (symbols, K, axes)
        axes = np.array([1, 1j][: alphabet.bits])
        matrix, residual = np.kron(matrix, axes), chips - matrix @ means.ravel()
        matrix, residual = (np.concatenate([x.real, x.imag]) for x in (matrix, residual))
        variances = np.tile(known.variances.repeat(len(axes)) / len(axes), len(means))
        covariance = matrix * variances @ matrix.T + noise_var * np.eye(len(matrix))
        return (variances * (matrix.T @ np.linalg.solve(covariance, residual))).reshape(
            len(means), -1
        )

    units = np.eye(symbols * code.users).reshape(-1, symbols, code.users)
    sent = layout.place(np.einsum("lk,ntk->nktl", code.matrix, units))
    whole = through(sent, np.broadcast_to(taps, (len(sent), *taps.shape)))
    window = slice(middle * code.chips, (middle + 1) * code.chips + paths - 1)
    direct = lmmse(
        whole[..., window].reshape(len(sent), -1).T, heard[:, window].ravel(), known.means
    )
    gains = seen.gains[middle * changing].reshape(-1, code.users)
    ours = lmmse(gains, seen.chips[middle].ravel(), known.means[middle : middle + 1])
    assert_allclose(ours[0], direct[middle], atol=1e-5)


def test_short_uncoded_frames_equal_exhaustive_search():
    frame = Frame(Code.standard(4), symbols=3, paths=3, pilot_chips=0)
    words = np.array(list(itertools.product((0, 1), repeat=15)))
    rng = np.random.default_rng(0)
    trial = send(frame, rng, rayleigh(rng, 30, 1, 5, [1, 1, 1]), 4)
    each_bit = frame.chips(np.eye(15).reshape(15, 5, 3)) - frame.chips(np.zeros((1, 5, 3)))
    nearest = []
    for taps, heard in zip(trial.taps, trial.heard, strict=True):
        chips = (words - 0.5) @ through(each_bit, taps[None])[:, 0]
        nearest.append(words[np.linalg.norm(chips - heard, axis=1).argmin()].reshape(5, 3))
    found = frame.receive(trial.heard, taps=trial.taps, noise_var=trial.noise_var).bits
    assert np.mean(nearest != trial.info) > 0.02
    assert (found != nearest).any(axis=(1, 2)).sum() <= 1


@pytest.mark.parametrize("pilots_only", [True, False])
@pytest.mark.parametrize("subcarriers", [None, 24])
def test_the_estimates_error_is_within_a_tenth_of_what_it_states(pilots_only, subcarriers):
    options = {"pilots_only": pilots_only, "subcarriers": subcarriers, "pilot_chips": 128}
    frame = Frame(Code.standard(8), coding.Convolutional(64), paths=3, **options)
    rng = np.random.default_rng(6)
    trial = send(frame, rng, rayleigh(rng, 20, 2, 13, [4, 2, 1]), 8)
    result = frame.receive(trial.heard)
    error = np.mean(np.abs(result.taps - trial.taps) ** 2)
    assert error == pytest.approx(result.tap_error.mean(), rel=0.1)
    assert result.noise_var.mean() == pytest.approx(trial.noise_var, rel=0.1)


def test_the_pilots_are_nearly_orthogonal_at_all_delays():
    layout = Layout.spread(Code.named("plus-16x33"), 100, 128, 3, None)
    sent = layout.place(np.zeros((33, 100, 16)))
    columns = np.concatenate([np.roll(sent, delay, axis=1) for delay in range(3)])
    assert np.linalg.cond(columns) < 4  # random ones have about 14

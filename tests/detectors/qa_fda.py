# SPDX-License-Identifier: GPL-3.0-or-later
"""`fda` is the paper's algorithm: its parts against their printed definitions."""

import itertools

import numpy as np
import oracles
import pytest
from gnuradio.ud_cdma import Code, Detector, detect
from gnuradio.ud_cdma.detectors.halving import fda
from scipy import stats


def test_the_quantiser_takes_the_nearest_level_and_a_tie_goes_down():
    values = [-99, -3, -2.99, 1, 1.01, 5, 5.01, 99]
    assert [fda.quantise(value, -5, 7, 4) for value in values] == [-5, -5, -1, -1, 3, 3, 7, 7]


@pytest.mark.parametrize("marked", range(6))
def test_the_limits_of_a_chip_are_those_over_all_words(marked):
    row = Code.standard(4).matrix[1]
    words = oracles.all_words(5).astype(int)
    chips = (1 - 2 * words[words.sum(axis=1) == marked]) @ row
    parts = [fda.Part(marked, (frozenset({0, 2}), frozenset({1, 3, 4})))]
    assert (fda.least(parts), fda.greatest(parts)) == (chips.min(), chips.max())


def test_on_4_chips_the_nda_is_the_printed_f_c():
    decoder = fda.Decoder(Code.standard(4))
    for n, *on_minus in itertools.product(range(6), range(4), range(3), range(3)):
        on_plus = [n - count for count in on_minus]
        pairs, m5 = divmod(sum(on_minus), 2)
        m1 = n - pairs - m5
        m2 = on_plus[1] - m1 - m5
        printed = [m1, m2, on_plus[0] - m1, on_minus[0] - m2 - m5, m5]
        sums = zip([-1, 1, 1], on_plus, on_minus, strict=True)
        levels = [5 - 2 * n, *(total - 2 * plus + 2 * minus for total, plus, minus in sums)]
        assert decoder.complete_indicators(levels) == np.clip(printed, 0, 1).tolist()


def test_it_never_revises_the_first_chip_and_fda_plus_does(impl):
    code = Code.standard(8)
    sent, chips = oracles.transmit(code, 200)
    chips[:, 0] -= 1.1 * np.sign(chips[:, 0])
    assert (detect(code, chips, "fda", impl=impl) != sent).any(axis=1).all()
    assert np.array_equal(detect(code, chips, "fda-plus", impl=impl), sent)


def test_its_symbol_errors_are_those_of_the_first_chip():
    code = Code.standard(8)
    sent, chips = oracles.transmit(code, 100_000, 13)
    first_chip_wrong = 2 * stats.norm.sf(oracles.variance(code, 13) ** -0.5)
    faulty = (detect(code, chips, "fda") != sent).any(axis=1).mean()
    assert faulty == pytest.approx(first_chip_wrong, rel=0.06)


def test_retries_find_codewords_that_the_first_pass_missed(impl):
    code = Code.standard(8)
    _, chips = oracles.transmit(code, 400, 7)
    once, often = (Detector(code, "fda", max_tries=n, impl=impl)(chips) for n in (1, 16))
    assert 0 < often.unresolved.sum() < once.unresolved.sum()
    assert np.array_equal(once.bits[~once.unresolved], often.bits[~once.unresolved])

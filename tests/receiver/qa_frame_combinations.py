# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded combinations of all that a frame takes, held to invariants."""

import numpy as np
import pytest
from dispersive import normal, rayleigh, send
from gnuradio.ud_cdma import Code, Codebook, coding
from gnuradio.ud_cdma.receiver import Frame

pytestmark = pytest.mark.filterwarnings("error")

_RNG = np.random.default_rng(0)
CODES = [
    Code.standard(4),
    Code.standard(8),
    Code(normal(_RNG, 3, 4) * 50),
    Code([[1, 0, 1, -1], [0, 1, 1, 1], [1, -1, 0, 1]]),
    Code([[1]]),
    Codebook(normal(_RNG, 3, 4, 4) * (np.arange(3)[:, None, None] != np.arange(4))),
]
CODECS = [
    None,
    coding.Convolutional(40),
    coding.Convolutional(60, "3/4"),
    coding.named("ldpc", 288),
]


def draw(seed):
    rng = np.random.default_rng(seed)

    def one_of(items):
        return items[rng.integers(len(items))]

    code, codec = one_of(CODES), one_of(CODECS)
    modulations = ["bpsk", "qpsk", "4pam", "16qam"][: 2 if code.users > 5 else 4]
    options = {
        "modulation": one_of(modulations) if isinstance(code, Code) else "bpsk",
        "symbols": None if codec else one_of([1, 7, 30]),
        "paths": one_of([1, 2, 3, 6]),
        "subcarriers": one_of([None, None, 12]),
        "pilots_only": one_of([False, False, True]),
    }
    frame, activity = Frame(code, codec, **options), one_of([None, None, 0.6])
    taps = rayleigh(rng, 2, one_of([1, 2]), code.users, [1] * frame.paths)
    told, scale = (
        one_of([(), (), ("taps",), ("noise_var",), ("taps", "noise_var")]),
        one_of([1, 1e-6]),
    )

    def errors(ebn0_db):
        trial = send(frame, np.random.default_rng(seed), taps, ebn0_db, activity or 1)
        truth = {"taps": taps * scale, "noise_var": trial.noise_var * scale**2}
        result = frame.receive(
            trial.heard * scale, activity=activity, **{k: truth[k] for k in told}
        )
        is_wrong = (result.bits != trial.info).any(axis=2) | ~trial.active
        assert not (result.checked & is_wrong).any()
        return trial.lost(result).sum() + (result.active & ~trial.active).sum()

    return errors, (code, codec, options, activity, taps.shape, told)


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(n, marks=pytest.mark.slow) for n in range(30, 300))]
)
def test_no_noise_gives_no_errors_and_less_noise_no_more(seed):
    errors, what = draw(seed)
    assert errors(None) == 0, what
    assert errors(45) <= errors(8), what

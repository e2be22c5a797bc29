# SPDX-License-Identifier: GPL-3.0-or-later
"""The 16-bit LDPC decoder beside exact sum-product, on the same words."""

import numpy as np
import pytest
from gnuradio.ud_cdma.coding import LDPC

pytestmark = pytest.mark.slow

# The codec, Eb/N0 in dB, thousands of words, and the wrong words and bits among them after 50
# layered iterations of the tanh rule in single precision.
EXACT = [
    (LDPC.wimax(2304), 1.25, 8, 606, 44054),
    (LDPC.wimax(2304), 1.5, 24, 175, 11718),
    (LDPC.wimax(576), 2, 60, 778, 15675),
    (LDPC.nr(1000, 1200), 3.25, 12, 467, 14792),
    (LDPC.nr(200, 2000), 0.5, 6, 272, 9832),
]


@pytest.mark.parametrize(("codec", "ebn0_db", "thousands", "words", "bits"), EXACT, ids=str)
def test_error_rates_are_at_most_5_percent_worse(codec, ebn0_db, thousands, words, bits):
    rng, mean = np.random.default_rng(2), 4 * codec.rate * 10 ** (ebn0_db / 10)
    info = rng.integers(0, 2, (1000, codec.info_bits), np.uint8)
    clean = np.float32(mean) * (np.float32(2) * codec.encode(info) - 1)
    counts = np.zeros(2, int)
    for _ in range(thousands):
        noise = np.float32((2 * mean) ** 0.5) * rng.standard_normal(clean.shape, np.float32)
        wrong = codec.decode(clean + noise).bits != info
        counts += wrong.any(axis=1).sum(), wrong.sum()
    print(f"{codec!r} at {ebn0_db} dB: {counts} wrong words and bits, against [{words} {bits}]")
    assert (counts <= 1.05 * np.array([words, bits])).all()

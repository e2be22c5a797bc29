# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's frame error rate beside a peer's, and how far its checked words can be trusted."""

import numpy as np
import pytest
from gnuradio.ud_cdma.channels import add_noise
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional

pytestmark = pytest.mark.slow

# info_bits, coded_bits, Eb/N0 in dB, and the frame error rate of Sionna 2.2's LDPC5GDecoder, by 100
# flooding iterations of sum-product with BPSK in white noise. Each has 100 errors or more.
PEER = [
    (40, 200, 1.0, 0.140),
    (176, 528, 1.0, 0.084),
    (500, 625, 2.5, 0.535),
]


def decoded_in_noise(codec, ebn0_db, words, overstated=1):
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (words, codec.info_bits), np.uint8)
    mean = 4 * codec.rate * 10 ** (ebn0_db / 10)
    llrs = add_noise(mean * (np.float32(2) * codec.encode(info) - 1), 2 * mean, rng)
    decoded = codec.decode(overstated * llrs)
    return decoded, (decoded.bits != info).any(axis=1)


@pytest.mark.parametrize(("info_bits", "coded_bits", "ebn0_db", "fer"), PEER)
def test_the_frame_error_rate_is_within_0_2_db_of_the_peers(info_bits, coded_bits, ebn0_db, fer):
    codec = LDPC.nr(info_bits, coded_bits)
    rates = [
        decoded_in_noise(codec, ebn0_db + step, round(300 / fer))[1].mean()
        for step in (-0.2, 0, 0.2)
    ]
    print(f"{codec!r}: {rates[1]:.3f} at {ebn0_db} dB, where the peer has {fer}")
    assert rates[0] > fer > rates[2]


@pytest.mark.parametrize("overstated", [1, 2])
@pytest.mark.parametrize("bits", [11, 16])
@pytest.mark.parametrize(
    "inner", [LDPC.nr(40, 120), LDPC.nr(176, 264), Convolutional(40), Convolutional(176)], ids=repr
)
def test_under_1_in_10_000_words_that_a_short_crc_checks_is_wrong(inner, bits, overstated):
    """Such words are too rare to count, so this takes one in 2**bits of the wrong words that would
    check if their CRC held. It finds those by adding a codeword, to make the CRC hold.

    Where under 1% of words check, the claim is 1 in a million of all words.
    """
    codec, worst = CRC(inner, bits=bits), 0
    for ebn0_db in -3, -1, 1, 3:
        rng = np.random.default_rng(1)
        mean = 4 * inner.rate * 10 ** (ebn0_db / 10)
        llrs = overstated * add_noise(np.full((2000, inner.coded_bits), -mean), 2 * mean, rng)
        found = inner.decode(llrs).bits
        flips = inner.encode(found) ^ codec.encode(found[:, :-bits])
        checked, wrong = codec.decode(np.where(flips, -llrs, llrs)).checked, found.any(axis=1)
        worst = max(worst, np.sum(checked & wrong) / 2**bits / max(np.sum(checked & ~wrong), 20))
    print(f"{codec!r}: at worst {worst:.1e} of the checked words are wrong")
    assert worst < 1e-4

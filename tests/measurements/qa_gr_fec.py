# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft output through gr-fec's rate-1/2 code of constraint length 7.

All methods get the same bits and noise. Eb/N0 is per coded bit, as the channel blocks take it.
"""

import functools
import math

import numpy as np
import pytest
from gnuradio import fec, ud_cdma
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.testing import run_block

FRAME_BITS = 1024
LLR_SCALE = 0.25
TARGET_BER = 1e-3
STEP_DB = 0.5
_CODE = (FRAME_BITS, 7, 2, [109, 79])


class CodedUplink:
    """Seeded frames from every user, encoded and spread."""

    def __init__(self, code, frames, seed=1):
        self.code, self._seed = code, seed
        shape = (code.users, frames * FRAME_BITS)
        self.bits = np.random.default_rng(seed).integers(0, 2, shape, np.uint8).ravel()
        encoder = fec.cc_encoder_make(*_CODE, 0, fec.CC_TERMINATED)
        coded = run_block(fec.extended_encoder(encoder, None, "11"), [self.bits], ["u1"])[0]
        self._chips = ud_cdma.spread(code, coded.reshape(code.users, -1).T)

    def detect(self, method, ebn0_db):
        """LLRs by "exact" or "fast", or for "hard" the decisions of ML as -1 and +1."""
        noise_var = ud_cdma.noise_variance(self.code, ebn0_db)
        rng = np.random.default_rng([self._seed, 1])
        chips = ud_cdma.channels.add_noise(self._chips, noise_var, rng)
        if method == "hard":
            return 2 * ud_cdma.detect(self.code, chips, "ml").astype(np.float32) - 1
        return ud_cdma.soft_detect(self.code, chips, noise_var, method=method)

    def decoded_ber(self, soft):
        decoder = fec.cc_decoder.make(*_CODE, 0, -1, fec.CC_TERMINATED)
        decoded = run_block(fec.extended_decoder(decoder, None), [soft.T], ["u1"])[0]
        return float(np.mean(decoded != self.bits))

    def required_ebn0_db(self, method, start_db):
        """Steps from `start_db` until two points enclose the target, and interpolates."""

        @functools.cache
        def excess(ebn0_db):
            scale = 1 if method == "hard" else LLR_SCALE
            ber = self.decoded_ber(scale * self.detect(method, ebn0_db))
            return math.log(max(ber, 1 / self.bits.size) / TARGET_BER)

        low = math.floor(start_db / STEP_DB) * STEP_DB
        while excess(low) < 0:
            low -= STEP_DB
        while excess(low + STEP_DB) >= 0:
            low += STEP_DB
        return low + STEP_DB * excess(low) / (excess(low) - excess(low + STEP_DB))


def test_on_8x13_soft_input_gains_a_db_and_fast_loses_little():
    uplink = CodedUplink(Code.standard(8), frames=30)
    hard = uplink.required_ebn0_db("hard", 6)
    exact, fast = (uplink.required_ebn0_db(method, 4.5) for method in ("exact", "fast"))
    assert hard - exact >= 1
    assert abs(fast - exact) <= 0.3


def test_scaling_the_llrs_avoids_the_decoders_clipping():
    uplink = CodedUplink(Code.standard(8), frames=15)
    llrs = uplink.detect("exact", 4.5)
    assert uplink.decoded_ber(LLR_SCALE * llrs) < 0.75 * uplink.decoded_ber(llrs)


@pytest.mark.slow
@pytest.mark.parametrize(("chips", "start_db"), [(8, 5), (16, 7.5)])
def test_on_two_million_bits_soft_input_gains_a_db_and_fast_loses_little(chips, start_db):
    code = Code.standard(chips)
    uplink = CodedUplink(code, frames=math.ceil(2e6 / code.users / FRAME_BITS))
    exact, fast = (uplink.required_ebn0_db(method, start_db) for method in ("exact", "fast"))
    hard = uplink.required_ebn0_db("hard", fast + 1.2)
    print(f"\n{code.name}: hard {hard:.2f} dB, exact {exact:.2f} dB, fast {fast:.2f} dB")
    llrs = uplink.detect("exact", round(exact, 1))
    for scale in 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2:
        print(
            f"exact LLRs times {scale}, at {exact:.1f} dB: {uplink.decoded_ber(scale * llrs):.2e}"
        )
    assert hard - exact >= 1
    assert abs(fast - exact) <= 0.3

# SPDX-License-Identifier: GPL-3.0-or-later
"""The Eb/N0 at which gr-fec's rate-1/2, constraint-length-7 code reaches a BER of 1e-3.

It compares hard decisions with both kinds of LLR, on the same bits and noise. Each user has frames
of its own. Eb/N0 is per coded bit, as the channel blocks take it: add 3 dB for information bits.
"""

from __future__ import annotations

import argparse
import functools
import math
from typing import Any

import numpy as np
from gnuradio import fec, ud_cdma
from gnuradio.ud_cdma.testing import run_block
from numpy.typing import NDArray

FRAME_BITS = 1024
LLR_SCALE = 0.25
TARGET_BER = 1e-3
STEP_DB = 0.5
_CODE = (FRAME_BITS, 7, 2, [109, 79])


class CodedUplink:
    """Seeded frames from every user, encoded and spread."""

    def __init__(self, code: ud_cdma.Code, frames: int, seed: int = 1) -> None:
        self.code, self._seed = code, seed
        shape = (code.users, frames * FRAME_BITS)
        self.bits = np.random.default_rng(seed).integers(0, 2, shape, np.uint8).ravel()
        encoder = fec.cc_encoder_make(*_CODE, 0, fec.CC_TERMINATED)
        coded = run_block(fec.extended_encoder(encoder, None, "11"), [self.bits], ["u1"])[0]
        self._chips = ud_cdma.spread(code, coded.reshape(code.users, -1).T)

    def detect(self, method: str, ebn0_db: float) -> NDArray[Any]:
        """LLRs by "exact" or "fast", or for "hard" the decisions of ML as -1 and +1."""
        noise_var = ud_cdma.noise_variance(self.code, ebn0_db)
        rng = np.random.default_rng([self._seed, 1])
        chips = ud_cdma.channels.add_noise(self._chips, noise_var, rng)
        if method == "hard":
            return 2 * ud_cdma.detect(self.code, chips, "ml").astype(np.float32) - 1
        return ud_cdma.soft_detect(self.code, chips, noise_var, method=method)

    def decoded_ber(self, soft: NDArray[Any]) -> float:
        decoder = fec.cc_decoder.make(*_CODE, 0, -1, fec.CC_TERMINATED)
        decoded = run_block(fec.extended_decoder(decoder, None), [soft.T], ["u1"])[0]
        return float(np.mean(decoded != self.bits))

    def required_ebn0_db(self, method: str, start_db: float) -> float:
        """Steps from `start_db` until two points enclose the target, and interpolates."""

        @functools.cache
        def excess(ebn0_db: float) -> float:
            scale = 1 if method == "hard" else LLR_SCALE
            ber = self.decoded_ber(scale * self.detect(method, ebn0_db))
            return math.log(max(ber, 1 / self.bits.size) / TARGET_BER)

        low = math.floor(start_db / STEP_DB) * STEP_DB
        while excess(low) < 0:
            low -= STEP_DB
        while excess(low + STEP_DB) >= 0:
            low += STEP_DB
        return low + STEP_DB * excess(low) / (excess(low) - excess(low + STEP_DB))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chips", type=int, nargs="+", default=[8, 16], choices=[4, 8, 16])
    parser.add_argument("--bits", type=float, default=2e6, help="information bits for each point")
    options = parser.parse_args()
    for chips in options.chips:
        code = ud_cdma.Code.standard(chips)
        uplink = CodedUplink(code, math.ceil(options.bits / code.users / FRAME_BITS))
        fast = uplink.required_ebn0_db("fast", 2.5 * math.log2(chips) - 2.5)
        exact = uplink.required_ebn0_db("exact", fast - 0.1)
        hard = uplink.required_ebn0_db("hard", fast + 1.2)
        print(f"{code.name}: hard {hard:.2f} dB, exact {exact:.2f} dB, fast {fast:.2f} dB")
        print(f"  soft gains {hard - exact:.2f} dB; fast loses {fast - exact:.2f} dB")
        llrs = uplink.detect("exact", round(exact, 1))
        print(f"  BER at {exact:.1f} dB by the scale of the exact LLRs")
        for scale in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2):
            print(f"  {scale:8}  {uplink.decoded_ber(scale * llrs):.2e}", flush=True)


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""The error rates of the link without FEC, as the manual gives them."""

import air
import numpy as np
import pytest
from gnuradio.ud_cdma import Code

pytestmark = pytest.mark.slow


def ber(code, streams, channel):
    """Of so many streams of two bursts, each through a new `channel(data, rng)`."""
    rng, counts = np.random.default_rng(1), np.zeros(2)
    for _ in range(streams):
        data = air.payloads(code, 2, rng)
        counts += air.bit_errors(air.receive(code, channel(data, rng)), data)
    return counts[0] / counts[1]


@pytest.mark.parametrize(("chips", "streams"), [(8, 30), (16, 12)])
@pytest.mark.parametrize("echo", [0, 10**-0.5], ids=["direct", "echo"])
@pytest.mark.parametrize("in_step", [False, True], ids=["alone", "in-step"])
def test_one_radio_needs_under_half_a_db_more_than_ml(chips, streams, echo, in_step):
    code = Code.standard(chips)

    def at(ebn0_db):
        def channel(data, rng):  # the ends of the carrier and clock ranges; 8 bits, or floats
            level = 10 ** rng.uniform(-2, 1) if rng.integers(2) else None
            path = {"offset": rng.choice([-0.2, 0.2]), "ppm": rng.choice([-50, 50])}
            path["echo"] = echo * np.exp(1j * rng.uniform(0, 2 * np.pi))
            return air.one_radio(code, data, ebn0_db, rng, level=level, in_step=in_step, **path)

        return ber(code, streams, channel)

    ml_db = air.ml_ebn0_db(code)
    there, a_db_more = at(ml_db), at(ml_db + 1)
    cost = np.log(there / 1e-3) / np.log(there / a_db_more)
    print(f"\n{code.name}, echo {echo:.2f}: 1e-3 at {cost:+.2f} dB from ML's {ml_db:.2f} dB")
    assert cost < 0.5


@pytest.mark.parametrize(
    "gains_db", [None, (0, 0, 0), (3, -3, -3), (-3, -3, 3), (-3, -3, -3)], ids=str
)
@pytest.mark.parametrize(("ebn0_db", "timing"), [(11, 0.1), (14, 0.25)])
def test_three_radios_in_step_have_few_errors(ebn0_db, timing, gains_db):
    code = Code.standard(8)

    def channel(data, rng):
        if gains_db:
            delays = rng.permutation([-timing, timing, rng.choice([-timing, timing])])
        else:
            delays = rng.uniform(-timing, timing, 3)
        paths = air.three_paths(rng, delays, gains_db or rng.uniform(-3, 3, 3))
        return air.several_radios(code, data, ebn0_db, rng, paths)

    rate = ber(code, 8 if gains_db else 30, channel)
    print(f"\n{ebn0_db} dB, timing {timing}, gains {gains_db or 'random'}: {rate:.1e}")
    assert rate < (1e-2 if gains_db == (-3, -3, -3) else 1e-3)

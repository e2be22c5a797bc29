# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link's error rates, as docs/radio-blocks.md gives them. Takes a few minutes.

The channel is that of the tests, which shares no code with the receiver.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import ud_cdma

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import air

rng = np.random.default_rng(1)


def ber(code: ud_cdma.Code, trials: int, channel: Callable[[Any], Any]) -> float:
    counts = np.zeros(2)
    for _ in range(trials):
        data = air.payloads(code, 2, rng)
        counts += air.bit_errors(air.receive(code, channel(data)), data)
    return counts[0] / counts[1]


def one_radio(code: ud_cdma.Code, ebn0_db: float, echo: float, data: Any) -> Any:
    """The ends of the carrier and clock ranges; 8 bits, or floats over 60 dB."""
    level = 10 ** rng.uniform(-2, 1) if rng.integers(2) else None
    offset, ppm = rng.choice([-0.2, 0.2]), rng.choice([-50, 50])
    echo = echo * np.exp(1j * rng.uniform(0, 2 * np.pi))
    return air.one_radio(code, data, ebn0_db, rng, offset=offset, ppm=ppm, level=level, echo=echo)


def three_radios(ebn0_db: float, timing: float, gains_db: Any, data: Any) -> Any:
    if gains_db is None:
        delays, gains_db = rng.uniform(-timing, timing, 3), rng.uniform(-3, 3, 3)
    else:
        delays = rng.permutation([-timing, timing, rng.choice([-timing, timing])])
    paths = air.three_paths(rng, delays, gains_db)
    return air.several_radios(ud_cdma.Code.standard(8), data, ebn0_db, rng, paths)


def main() -> None:
    for chips, trials in (8, 30), (16, 12):
        code = ud_cdma.Code.standard(chips)
        ml_db = air.ml_ebn0_db(code)
        print(f"{code.name}: ML reaches 1e-3 at {ml_db:.2f} dB", flush=True)
        for echo in 0, 10**-0.5:
            rates = [ber(code, trials, partial(one_radio, code, ml_db + x, echo)) for x in (0, 1)]
            cost = np.log(rates[0] / 1e-3) / np.log(rates[0] / rates[1])
            print(f"  echo {echo:.2f}: BER {rates[0]:.1e} there, {rates[1]:.1e} at 1 dB more")
            print(f"  so 1e-3 costs {cost:+.2f} dB", flush=True)
    for ebn0_db, timing in (11, 0.1), (14, 0.25):
        for gains_db in None, (0, 0, 0), (3, -3, -3), (-3, -3, 3), (-3, -3, -3):
            channel = partial(three_radios, ebn0_db, timing, gains_db)
            rate = ber(ud_cdma.Code.standard(8), 8 if gains_db else 30, channel)
            print(f"three radios, {ebn0_db} dB, timing {timing}, gains {gains_db}: {rate:.1e}")


if __name__ == "__main__":
    main()

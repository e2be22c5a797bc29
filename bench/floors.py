# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates where gains are nearly equal or all real, and of fda-plus beside ml."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gnuradio.ud_cdma import Code, Detector, SoftDetector, channels, model, noise_variance


class Case(NamedTuple):
    name: str
    chips: int
    ebn0_db: float
    gains: Callable[[Code, int], Any]
    modulation: str = "bpsk"


def spread_by(share: float) -> Callable[[Code, int], Any]:
    normal = np.random.default_rng(1).standard_normal
    return lambda code, symbols: 1 + share * normal((symbols, code.users))


def faded(**options: Any) -> Callable[[Code, int], Any]:
    return lambda code, symbols: channels.Fading(
        code.users, seed=1, chips=code.chips, **options
    ).draw(symbols)[0]


def precoded(code: Code, symbols: int) -> Any:
    taps = channels.Taps(code.users, seed=1).draw(symbols)
    return channels.through_multipath(code, np.ones((symbols, code.users)), taps)[1]


FLOORS = [
    Case("gains spread by 3%", 32, 300, spread_by(0.03)),
    Case("gains spread by 2%", 64, 300, spread_by(0.02)),
    Case("power control of 20 dB", 32, 40, faded(power_control_db=20)),
    *(Case(f"Rician, K = {k}", 32, 40, faded(rician_k=k)) for k in (3, 10, 100, 1000)),
    Case("precoded", 32, 30, precoded),
]
BESIDE_ML = [
    Case("Rayleigh", 8, 16, faded(), "qpsk"),
    Case("Rayleigh", 16, 20, faded(), "qpsk"),
    Case("Rayleigh, 2 antennas", 8, 13, faded(antennas=2), "4pam"),
    Case("Rayleigh, 2 antennas", 16, 9, faded(antennas=2), "qpsk"),
    Case("Rayleigh, 4 antennas", 8, 7, faded(antennas=4), "16qam"),
    Case("Rayleigh, 2 antennas", 32, 9, faded(antennas=2)),
    Case("a gain for each chip", 16, 7, faded(gain_per_chip=True)),
    Case("a gain for each chip", 16, 14, faded(gain_per_chip=True), "qpsk"),
]


def measure(case: Case, symbols: int, detectors: list[str]) -> str:
    code, rng, named = (
        Code.standard(case.chips),
        np.random.default_rng(2),
        {"modulation": case.modulation},
    )
    bits = rng.integers(0, 2, (symbols, code.users * model.modulation(case.modulation).bits))
    gains, noise_var = case.gains(code, symbols), noise_variance(code, case.ebn0_db, **named)
    chips = channels.add_noise(channels.superpose(code, bits, gains, **named), noise_var, rng)
    line = f"{code.name} {case.modulation}, {case.name}, {case.ebn0_db} dB:"
    for name in detectors:
        decided = Detector(code, name, noise_var=noise_var, **named)(chips, gains).bits
        line += f" {name} {np.sum(decided != bits)},"
    llrs = SoftDetector(code, noise_var, method="fast", **named)(chips, gains)[0]
    sure = np.abs(llrs) > 10
    wrong = np.sum(sure & ((llrs > 0) != bits))
    return f"{line} of {bits.size} bits; {wrong} wrong of {sure.sum()} with |LLR| > 10"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, default=3000)
    count = parser.parse_args().symbols
    for cases, names in ((FLOORS, ["fda-plus"]), (BESIDE_ML, ["fda-plus", "ml"])):
        for each in cases:
            print(measure(each, count, names), flush=True)

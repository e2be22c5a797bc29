# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures and the chart of docs/coding.md: `coding_loop.py [PART...]`, by default all."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.ud_cdma import Code, channels, coding, noise_variance, sim
from gnuradio.ud_cdma.sim import plots

CHART = Path(__file__).parents[1] / "docs" / "img" / "coding_rounds.png"


def sweep(name: str, ebn0_db: Any, frames: int, detectors: str = "ep-plus", **options: Any) -> None:
    """`frames` of each user, whatever the errors."""
    code, options = Code.named(name), {"fec": "conv"} | options
    bits = frames * code.users * coding.named(options["fec"], options.get("frame_bits")).info_bits
    planned = sim.Sweep(code, detectors, ebn0_db, errors=10**9, max_bits=bits, **options)
    print(sim.run(planned, workers=1), end="\n\n", flush=True)


def sizes() -> None:
    sweep("8x13", 4.2, 500)
    sweep("plus-16x33", 4.3, 200)
    sweep("16x33", 5, 400)
    sweep("32x81", 8.5, 400)
    sweep("64x193", 12.5, 400)


def limit() -> None:
    for name, ebn0_db, frames in ("8x13", 2.5, 24), ("plus-16x33", 3.45, 12):
        print(f"The limit is {coding.limit_db(Code.named(name), 0.5):.2f} dB")
        sweep(name, ebn0_db, frames, fec="ira", frame_bits=16384, rounds=80)


def stalls() -> None:
    for name, fec, levels in (
        ("plus-16x33", "conv-3/4", [7, 40]),
        ("plus-32x81", "conv-3/4", [12.5, 40]),
        ("plus-64x193", "conv", [19, 40]),
    ):
        sweep(name, levels, 10, "ep,ep-plus", fec=fec)


def fading() -> None:
    vary = {"rounds": [1, 2, 4, 20]}
    sweep("16x33", 5, 20, channel="rayleigh", vary=vary)
    sweep("16x33", 5, 40, modulation="qpsk", vary=vary)
    sweep("8x13", 6, 40, channel="rayleigh", modulation="qpsk", vary=vary)


def chart(frames: int = 20, shown: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 12, 20)) -> None:
    code, codec, grid = Code.standard(16), coding.Convolutional(1024), np.arange(3, 9.1, 0.5)
    loop, rng = coding.FrameDecoder(code, codec), np.random.default_rng(1)
    errors = np.zeros((len(grid), max(shown) + 1))  # column 0 is one user alone
    for row, ebn0_db in zip(errors, grid, strict=True):
        noise_var = noise_variance(code, ebn0_db, rate=codec.rate)
        for info in rng.integers(0, 2, (frames, code.users, codec.info_bits), np.uint8):
            own_var = noise_var / code.bit_energy
            alone = channels.add_noise(2.0 * codec.encode(info) - 1, own_var, rng)
            row[0] += np.sum(codec.decode(2 * alone / own_var).bits != info)
            chips = channels.add_noise(coding.encode(code, codec, info), noise_var, rng)
            loop.restart()
            for number in range(1, len(row)):
                if not loop.settled:
                    wrong = np.sum(loop.round(chips, noise_var).bits != info)
                row[number] += wrong
    ber = errors / (frames * code.users * codec.info_bits)  # 0 goes off the foot of the chart

    axes = plots.new_axes((8.5, 5))
    for number, marker in zip(shown, "os^vD<>p", strict=True):
        axes.semilogy(grid, ber[:, number], marker=marker, ms=4, label=f"round {number}")
    axes.semilogy(grid, ber[:, 0], "k--", label="one user alone")
    axes.axvline(coding.limit_db(code, codec.rate), color="grey", ls="-.", label="limit")
    axes.set(xlabel="$E_b/N_0$ per information bit (dB)", ylabel="bit error rate", ylim=(1e-5, 1))
    axes.set_title("33 users on 16 chips, each with the rate-1/2 convolutional code")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plots.save_figure(axes, CHART)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, limit, stalls, fading, chart)}
    for name in sys.argv[1:] or parts:
        parts[name]()

# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's chart of bits a chip against Eb/N0, for each size of code, staggered and not.

python -m gnuradio.ud_cdma.measurements.capacity docs/img/capacity.png
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from .. import coding
from ..channels import add_noise, noise_variance
from ..codes import Code

FRAMES = 20
_MOST_DB, _STEP_DB = 14, 0.2
#: Each code, with its number of groups.
_FAMILIES = {
    "plus": {
        "plus-16x33": 4,
        "plus-32x81": 8,
        "plus-64x193": 8,
        "plus-128x449": 16,
        "plus-256x1025": 16,
    },
    "standard": {"8x13": 4, "16x33": 4, "32x81": 8, "64x193": 8},
}


def lost_words(
    code: Code, codec: coding.Codec, ebn0_db: float, stagger: int, **options: Any
) -> NDArray[np.bool_]:
    """(frames, K), for one stream in white noise. `options` are `FrameDecoder`'s."""
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (FRAMES, code.users, codec.info_bits), np.uint8)
    noise_var = noise_variance(code, ebn0_db, rate=codec.rate)
    chips = add_noise(coding.encode(code, codec, info, stagger=stagger), noise_var, rng)
    got = coding.FrameDecoder(code, codec, stagger=stagger, **options).decode(chips, noise_var)
    return np.asarray((got.bits != info).any(axis=2))


def _threshold(code: Code, codec: coding.Codec, stagger: int, simulate: bool) -> float:
    """The predicted one, or the first step from there at which a simulation agrees."""
    ebn0_db = coding.threshold_db(code, codec, stagger=stagger)
    while simulate and ebn0_db < _MOST_DB:
        if lost_words(code, codec, ebn0_db, stagger, detector="ep").mean() <= 0.01:
            break
        ebn0_db += _STEP_DB
    print(f"{code.name}, stagger {stagger}: {ebn0_db:.1f} dB", flush=True)
    return ebn0_db


@click.command(help=__doc__)
@click.argument("path", type=Path)
@click.option("--simulate", is_flag=True, help="Simulate each point, which takes some minutes.")
def main(path: Path, simulate: bool) -> None:
    from matplotlib.figure import Figure

    codec, figure = coding.Convolutional(1024), Figure((7.5, 4.6), layout="constrained")
    axes, loads = figure.subplots(), np.linspace(0.5, 2.3)
    shannon = 10 * np.log10((4**loads - 1) / (2 * loads))
    axes.plot(shannon, loads, "k", label="Shannon's limit")
    axes.fill_betweenx(loads, 0, shannon, color="0.92")
    sizes: dict[str, float] = {}
    for colour, (family, staggers) in zip(("C0", "C1"), _FAMILIES.items(), strict=True):
        codes = [Code.named(name) for name in staggers]
        bits = [code.users * codec.rate / code.chips for code in codes]
        for groups, style, label in (
            (staggers.values(), "o-", "staggered"),
            ([1] * len(codes), "s--", "not staggered"),
        ):
            found = [
                _threshold(code, codec, each, simulate)
                for code, each in zip(codes, groups, strict=True)
            ]
            shown = np.where(np.less(found, _MOST_DB), found, np.nan)
            axes.plot(shown, bits, style, color=colour, label=f"{family}, {label}")
        sizes |= {
            f"{code.chips}x{code.users}": load for code, load in zip(codes, bits, strict=True)
        }
    for size, load in sizes.items():
        axes.text(0.1, load, size, va="center")
    axes.set(xlim=(0, _MOST_DB), ylim=(0.6, 2.2), ylabel="Information bits a chip")
    how = "simulated" if simulate else "predicted"
    axes.set_xlabel(f"Eb/N0 (dB) at which the linear loop loses 1% of words of conv, {how}")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures our codes beside other ways to carry the same load: the Eb/N0 needed, and the time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import sim
from ..codes import Code
from ..sim.counts import Curve
from ..sim.targets import Target
from . import TARGET_BER
from .timing import cpu_timed

FRAME_BITS = 256
HIGHEST_DB = 20

_WRONG_BITS = 5  # in a faulty symbol or frame, roughly
_TIMED_SECONDS, _MOST_TIMED_BITS = 0.2, 2**22  # a timed batch grows until it passes either


class Scheme(NamedTuple):
    load: float  # bits for each real dimension, roughly: schemes of one load are compared
    label: str
    code: Any
    ours: bool = False
    modulation: str = "qpsk"
    detectors: tuple[str, str] = ("fda-plus", "ep-plus")  # without coding, and with it


class Setting(NamedTuple):
    label: str
    channel: sim.Channel
    coded: bool
    first_db: int  # under what any scheme needs


class Score(NamedTuple):
    ebn0_db: float  # for `TARGET_BER`; infinite if `HIGHEST_DB` is not enough
    seconds: float  # of the processor, for each information bit, at the first point that met it
    unresolved: float  # the share of the symbols there
    results: list[sim.Result]


_AWGN, _FADED = sim.Channel(), sim.Channel("rayleigh", gain_per_chip=True)
SETTINGS = (
    Setting("AWGN", _AWGN, False, 6),
    Setting("Rayleigh", _FADED, False, 8),
    Setting("AWGN, coded", _AWGN, True, 2),
    Setting("Rayleigh, coded", _FADED, True, 2),
)


def schemes(codebook: Any = None) -> Iterator[Scheme]:
    for load, size in ((1.5, "8x12"), (2, "16x33")):
        yield Scheme(load, f"The paper's {size}", Code.named(size), ours=True)
        yield Scheme(load, f"plus-{size}", Code.named(f"plus-{size}"), ours=True)
        yield Scheme(load, f"Welch-bound {size}", Code.named(f"welch-{size}"))
        if codebook is not None and load == 1.5:
            yield Scheme(load, "SCMA", codebook, modulation="bpsk", detectors=("mpa", "mpa"))
    yield Scheme(2, "4-PAM on Walsh 16x16", Code.named("walsh-16x16"), modulation="16qam")


def file_name(*parts: object) -> str:
    return re.sub(r"\W+", "_", " ".join(map(str, parts))).lower() + ".json"


def measure(scheme: Scheme, setting: Setting, errors: int, folder: Path, **where: Any) -> Score:
    """Steps up by 2 dB to the target, then measures the point between. `where` is for `sim.run`."""
    options: dict[str, Any] = {"fec": "conv", "frame_bits": FRAME_BITS} if setting.coded else {}
    detector = scheme.detectors[setting.coded]
    results: dict[float, sim.Result] = {}

    def meets_target(ebn0_db: float) -> bool:
        sweep = sim.Sweep(
            {scheme.label: scheme.code},
            detector,
            ebn0_db,
            channel=setting.channel,
            modulation=scheme.modulation,
            errors=errors,
            max_bits=int(_WRONG_BITS * errors / TARGET_BER),
            **options,
        )
        name = file_name(scheme.label, setting.label, errors, ebn0_db)
        results[ebn0_db] = sim.run(sweep, out=folder / name, **where)
        return results[ebn0_db].points[0].ber <= TARGET_BER

    met: float | None = next(filter(meets_target, range(setting.first_db, HIGHEST_DB + 1, 2)), None)
    if met is not None and meets_target(met - 1):
        met -= 1
    if met is not None and not results[met].points[0].errors and meets_target(met - 0.5):
        met -= 0.5  # a steep curve
    last = results[max(results) if met is None else met]
    points = [results[ebn0_db].points[0] for ebn0_db in sorted(results)]
    found = Target("ber", TARGET_BER).ebn0(Curve(last.sweep.cases[0], detector, points))
    needed = found.value if found else met or np.inf
    (point,) = last.points
    return Score(
        needed, _seconds(last.sweep), point.unresolved / point.symbols, [*results.values()]
    )


def _seconds(sweep: sim.Sweep) -> float:
    """Of detection and decoding, for each information bit."""
    (trial,), trials = sweep.trials, 1
    noise = trial.noise_variances(sweep.ebn0_db[0])
    receive = trial.receiver(sweep.detectors[0], noise[1])
    while True:
        drawn = trial.draw(np.random.SFC64(trials), trials, noise)
        seconds, _ = cpu_timed(trial.decide, drawn, receive)
        if seconds > _TIMED_SECONDS or trials * trial.bits > _MOST_TIMED_BITS:
            return seconds / trials / trial.bits
        trials *= 4

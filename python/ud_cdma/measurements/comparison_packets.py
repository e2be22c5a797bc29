# SPDX-License-Identifier: GPL-3.0-or-later
"""The comparison's short packets: block error rates, as 3GPP's NOMA study measures them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import sim
from ..codes import Code
from ..coding.cancellation import SIC
from ..sim.plots import save_figure
from .comparison import Scheme, file_name
from .text import table

PLOT = "img/comparison_packets.png"
TARGET_FER = 0.1
EBN0_DB = (2, 4, 6, 8)

_FEC, _PACKET_BYTES, _ROUNDS = "nr-1/2+crc16", 20, 10
_PILOT_SYMBOLS = 24  # so every scheme gives pilots the same share of its chips and energy
_SUBCARRIERS, _SPACING_HZ = 72, 15e3  # six resource blocks
_DELAY_SPREAD = 0.32  # in chips: about 300 ns
_PACKETS_PER_ERROR = 8  # a point at the target then has nearly the errors that are asked for

Packets = dict[Scheme, sim.Result]


def measure(scheme: Scheme, errors: int, folder: Path, **where: Any) -> sim.Result:
    """With the scheme's own loop and, for a matrix, the study's baseline receiver."""
    channel = sim.Channel(
        "multipath",
        profile="tdl-c",
        delay_spread=_DELAY_SPREAD,
        subcarriers=_SUBCARRIERS,
        antennas=2,
    )
    sweep = sim.Sweep(
        {scheme.label: scheme.code},
        [scheme.detectors[1], *[SIC] * isinstance(scheme.code, Code)],
        EBN0_DB,
        channel=channel,
        modulation=scheme.modulation,
        fec=_FEC,
        frame_bits=8 * _PACKET_BYTES,
        rounds=_ROUNDS,
        pilots=_PILOT_SYMBOLS * scheme.code.chips,
        errors=errors,
        max_bits=_PACKETS_PER_ERROR * errors * 8 * _PACKET_BYTES,
    )
    return sim.run(sweep, out=folder / file_name(scheme.label, "packets", errors), **where)


def section(packets: Packets, errors: int) -> str:
    header = ["Load", "Scheme", "`ep-plus` or `mpa`", f"`{SIC}`"]
    rows = [
        [f"{scheme.load:g}", scheme.label, _needed(result, scheme.detectors[1]), _needed(result)]
        for scheme, result in packets.items()
    ]
    overhead = next(iter(packets.values())).sweep.trials[0].overhead
    spread_ns = _DELAY_SPREAD / (_SUBCARRIERS * _SPACING_HZ) * 1e9
    return f"""\
## Eb/N0 in dB for a block error rate of {TARGET_FER:g}

Packets of {_PACKET_BYTES} bytes, coded by `{_FEC}`, reach two antennas through TDL-C, with a spread
of {round(spread_ns, -1):g} ns, on {_SUBCARRIERS} subcarriers. Channel and noise are estimated in \
{_ROUNDS} rounds, with {overhead:.0%} pilots.
`{SIC}` is 3GPP's baseline receiver. The 95% intervals are from \
{_PACKETS_PER_ERROR * errors:,} packets a point.

{table(header, rows)}

![Block error rate against Eb/N0 for each scheme]({PLOT})"""


def _needed(result: sim.Result, detector: str = SIC) -> str:
    if detector not in result.sweep.detectors:
        return ""
    if interval := result.ebn0_interval(detector, fer=TARGET_FER):
        low, high = (f"{end:.1f}" if math.isfinite(end) else "?" for end in interval)
        return f"{result.ebn0_at(detector, fer=TARGET_FER):.1f} ({low} to {high})"
    rates = {at: result.metric("fer", detector, at).value for at in EBN0_DB}
    met = [at for at, rate in rates.items() if rate <= TARGET_FER]
    return f"under {met[0]}" if met else f"over {EBN0_DB[-1]}"


def draw(packets: Packets, path: Path) -> None:
    loads = sorted({scheme.load for scheme in packets})
    figure = Figure(figsize=(10, 4.5 * len(loads)), layout="constrained")
    for axes, load in zip(figure.subplots(len(loads), squeeze=False).flat, loads, strict=True):
        results = [result for scheme, result in packets.items() if scheme.load == load]
        sim.plot(results, ax=axes, metric="fer").set_title(f"Load {load:g}")
    save_figure(axes, path)

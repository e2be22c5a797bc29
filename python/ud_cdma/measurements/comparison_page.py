# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the comparison as a page of Markdown, with its plots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import _native, sim
from ..codes.storage import write_atomically
from ..sim.plots import save_figure
from . import TARGET_BER, comparison_packets
from .comparison import FRAME_BITS, HIGHEST_DB, SETTINGS, Scheme, Score, measure, schemes
from .comparison_packets import Packets
from .text import table, two_digits
from .timing import processor

PAGE, PLOT = "comparison.md", "img/comparison.png"

_CLEARLY_DB = 0.5  # twice the scatter of a figure from 50 faulty trials
_CLEARLY_FASTER = 2

Scores = dict[Scheme, list[Score]]  # one for each setting


def write_page(
    folder: Path,
    codebook: Any,
    errors: int,
    progress: Callable[[float, str], None],
    **where: Any,
) -> None:
    """It resumes from the counts that it keeps in `folder`. `where` is for `sim.run`."""
    counts = folder / "counts"
    for each in (counts, (folder / PLOT).parent):
        each.mkdir(parents=True, exist_ok=True)
    scores: Scores = {scheme: [] for scheme in schemes(codebook)}
    packets: Packets = {}
    for step, scheme in enumerate(scores):
        for setting in SETTINGS:
            progress(step / len(scores), f"{scheme.label}, {setting.label}")
            scores[scheme].append(measure(scheme, setting, errors, counts, **where))
        progress(step / len(scores), f"{scheme.label}, packets")
        packets[scheme] = comparison_packets.measure(scheme, errors, counts, **where)
    _draw(scores, folder / PLOT)
    comparison_packets.draw(packets, folder / comparison_packets.PLOT)
    write_atomically(folder / PAGE, _page(scores, packets, errors, codebook is not None).encode())


def _page(scores: Scores, packets: Packets, errors: int, has_codebook: bool) -> str:
    command = f"ud-cdma compare --out DIR --errors {errors}" + " --codebook FILE" * has_codebook
    losses = "\n".join(f"- {loss}" for loss in _losses(scores)) or "Nowhere in these tables."
    return f"""\
# Beside other schemes

`{command}` writes this page. All of it is simulated.

Schemes of one *load*, in bits per real dimension, take the same bandwidth. Signatures carry QPSK,
and 4-PAM on both axes is 16-QAM. `fda-plus` detects these, and `mpa` SCMA. The manual's codebook is
CS1, of 6 users on 4 chips, from AFF3CT.

In *Rayleigh*, each user's chip has its own, known gain. *Coded* is `conv` with {FRAME_BITS} bits,
decoded by `ep-plus` or `mpa`.

## Eb/N0 in dB for a BER of {TARGET_BER:g}

Interpolated between points of {errors} faulty trials, or else that of a point without errors
half a dB on. A star marks over {TARGET_BER:.1%} of unresolved symbols.

{_table(scores, _needed)}

![BER against Eb/N0 for each scheme, uncoded]({PLOT})

{comparison_packets.section(packets, errors)}

## Decoding time in nanoseconds per information bit

At the first point that met the target, or else the last, on one core of:
{processor()}, {_native.simd_target()}.
PAM takes the general search; in AWGN a slicer would beat every time here.

{_table(scores, lambda score: two_digits(score.seconds * 1e9))}

## Where we lose

To a scheme of our load, by {_CLEARLY_DB} dB in BER or a factor of {_CLEARLY_FASTER} in time:

{losses}
"""


def _needed(score: Score) -> str:
    text = f"over {HIGHEST_DB}" if score.ebn0_db > HIGHEST_DB else f"{score.ebn0_db:.1f}"
    return text + r"\*" * (score.unresolved > TARGET_BER)


def _table(scores: Scores, cell: Callable[[Score], str]) -> str:
    header = ["Load", "Scheme", *(setting.label for setting in SETTINGS)]
    rows = [[f"{each.load:g}", each.label, *map(cell, found)] for each, found in scores.items()]
    return table(header, rows)


def _losses(scores: Scores) -> Iterator[str]:
    for rival in (scheme for scheme in scores if not scheme.ours):
        ours = [found for each, found in scores.items() if each.ours and each.load == rival.load]
        less, faster = [], []
        for setting, theirs, *mine in zip(SETTINGS, scores[rival], *ours, strict=True):
            best = min(mine, key=lambda score: score.ebn0_db)
            if theirs.ebn0_db > HIGHEST_DB:
                continue
            if (gap := min(best.ebn0_db, HIGHEST_DB) - theirs.ebn0_db) >= _CLEARLY_DB:
                at_least = "over " * (best.ebn0_db > HIGHEST_DB)
                less.append(f"{at_least}{gap:.1f} dB less ({setting.label})")
            if (ratio := best.seconds / theirs.seconds) >= _CLEARLY_FASTER:
                faster.append(f"{ratio:.0f} times as fast ({setting.label})")
        for verb, items in ("needs", less), ("decodes", faster):
            if items:
                yield f"{rival.label} {verb} {'; '.join(items)}."


def _draw(scores: Scores, path: Path) -> None:
    loads = sorted({scheme.load for scheme in scores})
    uncoded = [index for index, setting in enumerate(SETTINGS) if not setting.coded]
    panels = Figure(figsize=(11, 8), layout="constrained").subplots(len(loads), len(uncoded))
    for axes, (load, index) in zip(panels.flat, product(loads, uncoded), strict=True):
        rivals = [scheme for scheme in scores if scheme.load == load]
        sim.plot([each for rival in rivals for each in scores[rival][index].results], ax=axes)
        axes.legend(axes.containers, [rival.label for rival in rivals], fontsize="small")
        axes.set(title=f"Load {load:g}, {SETTINGS[index].label}", ylim=(TARGET_BER / 30, 0.5))
    save_figure(axes, path)

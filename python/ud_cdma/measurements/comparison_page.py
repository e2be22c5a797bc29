# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the comparison as a page of Markdown, with its plot."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import _native, sim
from ..codes.storage import write_atomically
from ..sim.plots import save_figure
from . import TARGET_BER
from .comparison import FRAME_BITS, HIGHEST_DB, SETTINGS, Scheme, Score, measure, schemes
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
    steps = list(product(scores, SETTINGS))
    for step, (scheme, setting) in enumerate(steps):
        progress(step / len(steps), f"{scheme.label}, {setting.label}")
        scores[scheme].append(measure(scheme, setting, errors, counts, **where))
    _draw(scores, folder / PLOT)
    write_atomically(folder / PAGE, _page(scores, errors, codebook is not None).encode())


def _page(scores: Scores, errors: int, has_codebook: bool) -> str:
    command = f"ud-cdma compare --out DIR --errors {errors}" + " --codebook FILE" * has_codebook
    losses = "\n".join(f"- {loss}" for loss in _losses(scores)) or "Nowhere in these tables."
    return f"""\
# Beside other schemes

`{command}` writes this page. All of it is simulated.

Schemes of one *load*, in bits for each real dimension, take the same bandwidth. Our codes and the
Welch-bound signatures carry QPSK, and 4-PAM on both axes is 16-QAM. `fda-plus` detects all of
these, and `mpa` SCMA. No SCMA codebook is built in: `--codebook` names one, and the manual's copy
of this page uses CS1, of 6 users on 4 chips, from AFF3CT's configuration files.

In fading, each chip of each user has a gain of its own, as on subcarriers, and the receiver knows
it. *Coded* is the rate-1/2 convolutional code with {FRAME_BITS} information bits, in the iterative
loop, with `ep-plus` or `mpa`.

## Eb/N0 in dB for a BER of {TARGET_BER:g}

It is per information bit, interpolated between points of about {errors} faulty trials. A star marks
where the search left over {TARGET_BER:.1%} of the symbols unresolved, so that its words are not
proved the nearest, although nearly all are. Where a curve falls to no errors within half a dB, the
figure is that of the point without errors.

{_table(scores, _needed)}

![BER against Eb/N0 for each scheme, uncoded]({PLOT})

## Decoding time in nanoseconds for each information bit

At the first point that met the target, or else the last, on one core of:
{processor()}, {_native.simd_target()}.
PAM goes through the general search. In AWGN a plain slicer would do, and beat every time here.

{_table(scores, lambda score: two_digits(score.seconds * 1e9))}

## Where we lose

Where a scheme beats the best of our codes at its load, by {_CLEARLY_DB} dB or by a factor of
{_CLEARLY_FASTER} in time:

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

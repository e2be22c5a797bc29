# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the report together."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ... import __version__
from ...codes.storage import write_atomically
from ...sim.engine import run
from ...sim.results import Result
from ..text import table
from . import algebra, complexity, error_rates, extensions, families, propositions
from .section import Claim, Section

REPORT = "report.md"


def write_report(
    out: Path, quick: bool, progress: Callable[[float, str], None], **where: Any
) -> list[Claim]:
    """Writes report.md, its plots and its sweeps. Run again, it resumes the sweeps.

    `progress` is told the share of the steps that is done, and the step under way. `where` is
    for `sim.run`.
    """
    data = out / ("sweeps-quick" if quick else "sweeps")
    data.mkdir(parents=True, exist_ok=True)
    sweeps = error_rates.sweeps(quick)
    parts: dict[str, Callable[[], Section]] = {
        "codes": algebra.the_codes,
        "families": partial(families.families, out),
        "GF(16)": algebra.gf16,
        "propositions": propositions.propositions,
        "extensions of H_8": extensions.extensions,
        "distances": algebra.distances,
        "complexity": partial(complexity.complexity, out, quick),
    }
    steps = len(sweeps) + len(parts)
    results: list[Result] = []
    for name, sweep in sweeps.items():

        def show(result: Result, name: str = name) -> None:
            progress((len(results) + result.done) / steps, f"BER of {name}")

        path = data / f"{name}.json"
        results.append(run(sweep, out=path, progress=show, **where))
    sections: list[Section] = []
    for name, part in parts.items():
        progress((len(sweeps) + len(sections)) / steps, name)
        sections.append(part())
    sections += error_rates.error_rates(out, results)

    claims = [claim for section in sections for claim in section.claims]
    paragraphs = [
        "# The paper, regenerated",
        f"Made by `ud-cdma paper{' --quick' * quick}`, version {__version__}, by enumeration and "
        f"simulation. The counts behind the BER figures are in `{data.name}/`."
        + " A quick run has a tenth of the errors, so its figures are rough."
        * quick,
        "## Claims",
        table(["the paper says", "measured", "verdict"], claims),
    ]
    for section in sections:
        paragraphs += [f"## {section.title}", *section.paragraphs]
    write_atomically(out / REPORT, ("\n\n".join(paragraphs) + "\n").encode())
    return claims

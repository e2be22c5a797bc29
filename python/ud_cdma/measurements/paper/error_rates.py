# SPDX-License-Identifier: GPL-3.0-or-later
"""The three BER figures, the claims drawn from them, and what overload costs."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...channels import Channel
from ...codes import Code
from ...detectors import DETECTORS, Detector
from ...sim import plot
from ...sim.code_plots import pam_ebn0_db
from ...sim.results import Result
from ...sim.sweep import Sweep
from .. import TARGET_BER
from ..text import listed, table
from . import printed
from .section import CODES, Section, verdict

Curves = dict[str, Result]  # for each detector, the sweep that has it

_BASELINES = "mf,zf,mmse,mmse-sic,mmse-pic,pda"

# chips: (detectors, Eb/N0, faulty symbols, most bits). The noise at an Eb/N0 is the same in all.
_PLAN = {
    4: [
        ("nda,fda", "0:15", 2000, 3e7),
        ("fda-plus,ml", "0:11", 2000, 3e7),
        (_BASELINES, "0:2:6,7:10,12:2:16", 400, 1e6),
        ("slab-sphere", "0:10", 400, 3e6),
    ],
    8: [
        ("nda,fda", "2:18", 2000, 3e7),
        ("fda-plus,ml", "2:13", 2000, 3e7),
        (_BASELINES, "2:2:10,11,12:2:30", 400, 1e6),
        ("slab-sphere", "2:12", 400, 2e6),
    ],
    16: [
        ("nda,fda", "6:22", 2000, 1e8),
        ("fda-plus,ml", "6:16", 2000, 1e8),
        (_BASELINES, "6:2:34", 400, 2e6),
        ("slab-sphere", "8,10,12,13", 60, 2e5),
    ],
    32: [("ml", "15,16", 1000, 1e8)],
    64: [("ml", "18,19", 1000, 1e8)],
}
_MARGIN_DB = 0.5  # by which a measured gain may fall short of the claim and still hold
_QUICK_SHARE = 10  # of the errors and the bits


def sweeps(quick: bool) -> dict[str, Sweep]:
    """Every sweep of the report, by the name of its file."""
    share, planned = _QUICK_SHARE if quick else 1, {}
    for chips, rows in _PLAN.items():
        for detectors, ebn0, errors, bits in rows:
            if quick and (chips, detectors) == (16, "slab-sphere"):  # milliseconds for a symbol
                ebn0, bits = "10", 3e4
            code = Code.standard(chips)
            planned[f"{code.name}-{detectors.partition(',')[0]}"] = Sweep(
                code, detectors, ebn0, errors=errors // share, max_bits=int(bits) // share
            )
    planned["8x13-rayleigh"] = Sweep(
        CODES[1], "fda,ml", 30, channel=Channel("rayleigh", common_gain=True), errors=1000 // share
    )
    return planned


def error_rates(folder: Path, results: list[Result]) -> list[Section]:
    curves: dict[int, Curves] = {chips: {} for chips in _PLAN}
    for result in results:
        if result.sweep.channel.name == "awgn":
            curves[result.sweep.code.chips] |= dict.fromkeys(result.sweep.detectors, result)
    section = Section("Bit error rates")
    section.say(
        "AWGN, averaged over the users. The paper only cites its baselines, so ours are "
        "reconstructions. FDA-plus is not in the paper."
    )
    for code in CODES:
        drawn = list(dict.fromkeys(curves[code.chips].values()))
        plot(drawn, folder / f"paper_ber_{code.name}.png")
        section.say(f"![BER of {code.name}](paper_ber_{code.name}.png)")
    rows = [
        (DETECTORS[name].label, *(_needed_text(curves[code.chips], name) for code in CODES))
        for name in curves[CODES[0].chips]
    ]
    section.say("Eb/N0 for a BER of 1e-3:", table(["detector", *(c.name for c in CODES)], rows))
    _against_ml(section, curves)
    _against_baselines(section, curves)
    _in_fading(section, next(each for each in results if each.sweep.channel.name == "rayleigh"))
    return [section, _cost_of_overload(curves)]


def _needed(curves: Curves, name: str) -> float | None:
    return curves[name].ebn0_at(name, TARGET_BER)


def _needed_text(curves: Curves, name: str) -> str:
    if (needed := _needed(curves, name)) is not None:
        return f"{needed:.1f} dB"
    last = curves[name].curve(name)[-1]
    if last.ber <= TARGET_BER:
        return "too few errors to tell"
    return f"not reached: {last.ber:.1e} at {last.ebn0_db:g} dB"


def _lead(curves: Curves, ahead: str, behind: str) -> float | None:
    """How many dB less `ahead` needs than `behind`."""
    low, high = _needed(curves, ahead), _needed(curves, behind)
    return None if low is None or high is None else high - low


def _decibels(value: float | None) -> str:
    return "unknown" if value is None else f"{round(value, 1) + 0:.1f}"


def _against_ml(section: Section, curves: dict[int, Curves]) -> None:
    for name, claim in (
        ("fda", "The FDA is within 1 to 2 dB of ML at a BER of 1e-3"),
        ("fda-plus", "The same, for FDA-plus (ours, not the paper's)"),
    ):
        losses = [_lead(curves[code.chips], "ml", name) for code in CODES]
        known = [loss <= printed.LOSS_TO_ML_DB for loss in losses if loss is not None]
        section.claim(
            claim,
            f"{listed(map(_decibels, losses))} dB on 4x5, 8x13 and 16x33",
            verdict(*known) if len(known) == len(losses) else "not determined",
        )


def _against_baselines(section: Section, curves: dict[int, Curves]) -> None:
    for name, gains in printed.GAINS_DB.items():
        texts, outcomes = [], []
        for chips, claimed in gains.items():
            lead, last = _lead(curves[chips], "fda", name), curves[chips][name].curve(name)[-1]
            reached = _needed(curves[chips], "fda")
            if lead is not None:
                texts.append(f"it {'gains' if lead > 0 else 'loses'} {abs(lead):.1f} dB")
                outcomes.append(lead >= claimed - _MARGIN_DB)
            elif reached and last.interval[0] > TARGET_BER and last.ebn0_db > reached:
                texts.append(f"it gains over {last.ebn0_db - reached:.1f} dB")
                outcomes.append(last.ebn0_db - reached >= claimed - _MARGIN_DB)
            else:
                texts.append("too few points")
        section.claim(
            f"The FDA gains {listed(f'{each:g}' for each in gains.values())} dB on "
            f"{DETECTORS[name].label}, on 8x13 and 16x33",
            "against our reconstruction: " + "; ".join(texts),
            verdict(*outcomes, otherwise="not reproduced") if outcomes else "not determined",
        )
    floors = {
        name: [curves[chips][name].curve(name)[-1] for chips in (8, 16)]
        for name in ("pda", "mmse-pic")
    }
    section.claim(
        "PDA has an error floor, and MMSE-PIC does poorly",
        "; ".join(
            f"{DETECTORS[name].label} {listed(f'{point.ber:.1e}' for point in points)}"
            for name, points in floors.items()
        )
        + f", at {listed(f'{point.ebn0_db:g}' for point in floors['pda'])} dB on 8x13 and 16x33",
        verdict(*(point.ber > TARGET_BER for points in floors.values() for point in points)),
    )


def _in_fading(section: Section, result: Result) -> None:
    fda, ml = result.points
    try:
        Detector(CODES[1], "fda")(np.zeros(CODES[1].chips), np.linspace(1, 2, CODES[1].users))
        takes_unequal_gains = True
    except ValueError:
        takes_unequal_gains = False
    section.claim(
        "The FDA applies in Rayleigh fading",
        f"its quantiser needs one gain for all users; then 8x13 at {fda.ebn0_db:g} dB has "
        f"{fda.ber:.1e}, and ML {ml.ber:.1e}",
        verdict(fda.ber < 0.1, takes_unequal_gains),
    )


def _cost_of_overload(curves: dict[int, Curves]) -> Section:
    alone, four_pam = pam_ebn0_db(1), pam_ebn0_db(2)
    names = (
        "one user, or BPSK on orthogonal codes",
        "4-PAM on orthogonal codes",
        "8-PAM on orthogonal codes",
    )
    rows = [(name, float(bits), pam_ebn0_db(bits), "") for bits, name in enumerate(names, 1)]
    for each in curves.values():
        code, points = each["ml"].sweep.code, each["ml"].curve("ml")
        unproved = f"{sum(p.unresolved for p in points):,} of {sum(p.symbols for p in points):,}"
        if (needed := _needed(each, "ml")) is not None:
            rows.append((f"{code.name}, ML", code.users / code.chips, needed, unproved))
    header = [
        "",
        "bits for a chip",
        "Eb/N0",
        "over one user",
        "over 4-PAM",
        "symbols not proved ML",
    ]
    cells = [
        (name, f"{load:.2f}", f"{db:.1f} dB", f"{db - alone:+.1f}", f"{db - four_pam:+.1f}", note)
        for name, load, db, note in sorted(rows, key=lambda row: row[1])
    ]
    section = Section("What overload costs")
    section.say(
        "In AWGN at a BER of 1e-3. Orthogonal codes carry at most L users, each with more bits.",
        table(header, cells),
    )
    return section

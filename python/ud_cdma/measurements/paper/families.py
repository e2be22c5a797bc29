# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three tables of earlier codes, from the codes that we build."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...codes import Code, spread
from ...codes.choices import alphabet, choices
from ...codes.families.names import LENGTHS, full_size
from ...detectors import detect
from ...sim.code_plots import plot_choices
from ..text import table
from .section import Section, verdict

_SHOWN = (4, 7, 8, 12, 16, 32, 64)
_WORDS = 1000


def _gamma(limit: int) -> int:
    """The ones in the binary forms of the numbers below `limit`."""
    return sum(each.bit_count() for each in range(limit))


# The columns that the paper gives for L = 2^i rows, or any L.
_PRINTED: dict[str, tuple[str, Callable[[int, int], int]]] = {
    "lindstrom": ("gamma(L+1)", lambda chips, i: _gamma(chips + 1)),
    "antipodal": ("gamma(L) + 1", lambda chips, i: _gamma(chips) + 1),
    "standard": ("i 2^(i-1) + 1", lambda chips, i: i * chips // 2 + 1),
    "chang-weldon": ("(i+2) 2^(i-1)", lambda chips, i: (i + 2) * chips // 2),
    "ferguson": ("(i+2) 2^(i-1)", lambda chips, i: (i + 2) * chips // 2),
    "mashayekhi": ("2^(i+1) - 1", lambda chips, i: 2 * chips - 1),
    "singh": ("2^(i+1) - 2", lambda chips, i: 2 * chips - 2),
    "kulhandjian": ("2^(i+1) + 2^(i-2) - 1", lambda chips, i: 2 * chips + chips // 4 - 1),
}


def families(out: Path) -> Section:
    section = Section("The tables of code families")
    rows: dict[str, list[list[object]]] = {}
    sized: list[bool] = []
    decoded: list[bool] = []
    for family, (formula, users) in _PRINTED.items():
        built = {n: Code.named(str(full_size(family, n))) for n in _SHOWN if n in LENGTHS[family]}
        sized += [code.users == users(n, n.bit_length() - 1) for n, code in built.items()]
        decoded += map(_returns_its_words, built.values())
        cells = [built[chips].users if chips in built else "" for chips in _SHOWN]
        rows.setdefault(alphabet(built[8]), []).append([family, formula, *cells])
    for entries, own in rows.items():
        header = [f"{entries} family", "the paper's columns", *(f"L = {n}" for n in _SHOWN)]
        section.say(table(header, own))
    plot_choices(choices(), out / "families.png")
    section.say(
        "The paper gives only these families' sizes, so all but `standard` are reconstructions. "
        "Its other rows repeat these sizes or lie under them. The chart has the figures of "
        "`ud-cdma code --list`.",
        "![Bits a chip against Eb/N0](families.png)",
    )
    section.claim(
        "The tables give the sizes of binary, antipodal and ternary UD codes",
        f"{sum(sized)} of {len(sized)} codes that we build have them, and the NDA returns "
        f"{_WORDS:,} random words on {sum(decoded)}",
        verdict(*sized, *decoded),
    )
    return section


def _returns_its_words(code: Code) -> bool:
    bits = np.random.default_rng(1).integers(0, 2, (_WORDS, code.users))
    return np.array_equal(detect(code, spread(code, bits), "nda"), bits)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes, their GF(16) form and their distances."""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ...codes import Code, forms, minimum_distances
from ...codes.differences import Differences, pair_norms
from ...codes.families.construction import STANDARD_CHIPS, hadamard
from ...codes.formats import to_rows
from ...codes.real_form import RealForm
from ..text import listed, table
from . import printed
from .section import CODES, Section, verdict


def searched_unique(code: Code) -> bool:
    """By search alone, where `decodability` would appeal to the construction."""
    return next(Differences(RealForm(code.matrix)).within(0), None) is None


def the_codes() -> Section:
    section = Section("The three codes")
    for code in CODES:
        section.say(f"{code.name}:", "\n".join(["```", *to_rows(code.matrix), "```"]))
    same = [to_rows(code.matrix) == printed.MATRICES[code.chips].split() for code in CODES]
    unique = [searched_unique(code) for code in CODES]
    section.claim(
        "The recursion gives the printed 4x5, 8x13 and 16x33 codes, which are UD",
        f"{sum(same)} of 3 match entry for entry; {sum(unique)} of 3 are UD by exhaustive search",
        verdict(*same, *unique),
    )
    binary = [searched_unique(forms.to_binary(code)) for code in CODES]
    section.claim(
        "An antipodal UD code gives a binary UD code",
        f"{sum(binary)} of the 3 binary forms are UD by exhaustive search",
        verdict(*binary),
    )
    return section


def gf16() -> Section:
    section = Section("The GF(16) table")
    vectors = {f"h{index}": column for index, column in enumerate(hadamard(4).T)}
    vectors |= {f"a{index}": column for index, column in enumerate(1 - 2 * np.eye(4, dtype=int))}
    vectors |= {f"-{name}": -vector for name, vector in vectors.items()}

    def element(vector: ArrayLike) -> int:
        return int(forms.to_gf16(Code(np.reshape(vector, (4, 1))))[0, 0])

    name_of = {element(vector): name for name, vector in vectors.items()}
    rows = [
        (
            name_of[each],
            "".join(to_rows(forms.from_gf16([[each]]).matrix)),
            _polynomial(each),
            forms.gf16_name(each),
        )
        for each in (0, *forms.GF16_POWERS)
    ]
    section.say("With a^4 + a + 1 = 0.", table(["vector", "chips", "polynomial", "power"], rows))
    same = sum(row[0] == name for row, name in zip(rows, printed.GF16_VECTORS.split(), strict=True))
    sums = sum(
        element(first * second) == element(first) ^ element(second)
        for first, second in product(vectors.values(), repeat=2)
    )
    seed = np.array_equal(forms.parse_gf16(printed.SEED), forms.to_gf16(CODES[1])[:, 8:])
    section.claim(
        "The table maps products of 4-chip vectors to sums in GF(16)",
        f"{same} of 16 rows match, and {sums} of 256 products; "
        f"the printed seed {'is' if seed else 'is not'} that of 8x13",
        verdict(same == 16, sums == 256, seed),
    )
    return section


def _polynomial(element: int) -> str:
    terms = [forms.gf16_name(term) for term in (8, 4, 2, 1) if element & term]
    return " + ".join(terms) or "0"


def distances() -> Section:
    section = Section("The minimum distance")
    rows, named, found = [], {}, []
    for chips in STANDARD_CHIPS:
        code, power = Code.standard(chips), chips.bit_length() - 1
        by_formula = (power * chips // 4 + 3, (power - 1) * chips // 2 + 3)
        pair = (1, 5) if chips == 4 else printed.CLOSE_COLUMNS.get(chips, by_formula)
        named[code.name] = int((code.matrix[:, pair[0] - 1] != code.matrix[:, pair[1] - 1]).sum())
        norms = np.where(np.tri(code.users, dtype=bool), np.inf, pair_norms(RealForm(code.matrix)))
        closest = np.argwhere(norms == norms.min())[0] + 1
        found.append(minimum_distances(code))
        rows.append((code.name, *found[-1], listed(closest), listed(pair), named[code.name]))
    header = ["code", "Manhattan", "squared Euclidean", "closest columns", "the paper's columns"]
    section.say("Columns count from 1.", table([*header, "chips in which those differ"], rows))
    fours = [each.manhattan == 4 for each in found]
    section.claim(
        "The minimum Manhattan distance of the codes is 4",
        f"4 at {sum(fours)} of the {len(fours)} sizes from 4 to 256 chips",
        verdict(*fours),
    )
    section.claim(
        "Columns 9 and 12 of 8x13, and 17 and 27 of 16x33, differ in one chip",
        f"they differ in {named['8x13']} and {named['16x33']} chips",
        verdict(named["8x13"] == 1, named["16x33"] == 1),
    )
    crowded = Code(np.hstack([CODES[0].matrix, [[-1], [1], [1], [1]]]))
    least = minimum_distances(crowded).manhattan
    section.claim(
        "Theorem 1: distinct antipodal columns give a distance of at least 4",
        f"it needs unique decodability: 4x5 with a sixth distinct column has distance {least}",
        verdict(all(fours), least == 4),
    )
    return section

# SPDX-License-Identifier: GPL-3.0-or-later
"""Other forms of a code: over GF(16), binary, and grown to more chips."""

from __future__ import annotations

import re
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from .analysis import decodability
from .choices import alphabet
from .code import Code, check_linear
from .families.construction import STANDARD_CHIPS, double, hadamard, max_users
from .families.halving import LEAF_CHIPS

# The four chips that stand for 1, a, a^2 and a^3. Adding elements multiplies their chips.
_BASIS = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [-1, -1, -1, -1], [1, -1, 1, 1]])
_CHIPS_OF = np.prod(_BASIS ** (np.arange(16)[:, None] >> np.arange(4) & 1)[..., None], axis=1)
_PRIMITIVE_POLYNOMIAL = 0b10011  # a^4 + a + 1


def _powers() -> list[int]:
    powers = [1]
    while len(powers) < 15:
        shifted = powers[-1] << 1
        powers.append(shifted ^ _PRIMITIVE_POLYNOMIAL if shifted > 15 else shifted)
    return powers


GF16_POWERS = tuple(_powers())


def to_gf16(code: Code) -> NDArray[np.uint8]:
    """(L / 4, K) elements, one for each four chips. Bit i is the coefficient of a^i."""
    if check_linear(code).chips % 4 or alphabet(code) != "antipodal":
        raise ValueError(
            f"code={code.name}: the GF(16) form needs entries of -1 and +1, "
            "and a multiple of 4 chips"
        )
    return (_CHIPS_OF @ code.matrix.reshape(-1, 4, code.users)).argmax(axis=1).astype(np.uint8)


def from_gf16(elements: ArrayLike) -> Code:
    """The inverse of `to_gf16`."""
    array = checks.numeric_array("elements", elements)
    if array.ndim != 2 or not array.size or not np.isin(array, range(16)).all():
        raise ValueError(
            f"{checks.describe('elements', elements)}: must be rows of whole numbers from 0 to 15"
        )
    return Code(_CHIPS_OF[array.real.astype(int)].swapaxes(1, 2).reshape(-1, array.shape[1]))


def gf16_name(element: int) -> str:
    """0, 1, a, a^2, ... a^14."""
    power = GF16_POWERS.index(element) if element else None
    return {None: "0", 0: "1", 1: "a"}.get(power, f"a^{power}")


def parse_gf16(text: str) -> list[list[int]]:
    """Rows of elements named as by `gf16_name`. The Greek letter may stand for a."""
    rows: list[list[int]] = []
    for number, line in enumerate(text.splitlines(), 1):
        row = []
        for column, name in enumerate(re.findall(r"[^\s,;]+", line.partition("#")[0]), 1):
            power = re.fullmatch(r"(?:a|alpha|\u03b1)(?:\^\{?([0-9]{1,2})\}?)?", name)
            if not power and name not in ("0", "1"):
                raise ValueError(
                    f"line {number}, column {column}: {name[:20]!r} must be 0, 1, a, "
                    "or a power such as a^13"
                )
            row.append(GF16_POWERS[int(power[1] or 1) % 15] if power else int(name))
        if row and rows and len(row) != len(rows[0]):
            raise ValueError(f"line {number}: has {len(row)} elements, not {len(rows[0])}")
        rows += [row] if row else []
    return rows


def to_binary(code: Code) -> Code:
    """Entries 0 and 1, uniquely decodable just when `code` is: (C + 1) / 2, first row made +1."""
    if alphabet(check_linear(code)) != "antipodal":
        raise ValueError(f"code={code.name}: only a code of -1 and +1 has a binary form")
    return Code(code.matrix * code.matrix[0] > 0)


def grow(seed: Code, chips: int) -> Code:
    """The code of `chips` chips that the paper's recursion makes from another seed.

    `seed` is a uniquely decodable 8x13 code, or the five columns that extend Hadamard's to one.
    """
    chips = checks.integer("chips", chips, 1)
    if chips not in STANDARD_CHIPS[1:]:
        raise ValueError(f"chips={chips}: a grown code has 8, 16, 32, 64, 128 or 256 chips")
    walsh, users = hadamard(LEAF_CHIPS), max_users(LEAF_CHIPS)
    if check_linear(seed).matrix.shape == (LEAF_CHIPS, users - LEAF_CHIPS):
        seed = Code(np.hstack([walsh, seed.matrix]))
    if seed.matrix.shape != (LEAF_CHIPS, users) or alphabet(seed) != "antipodal":
        raise ValueError(f"seed={seed.name}: must be 8x13 or 8x5, with entries of -1 and +1")
    if not decodability(seed):
        raise ValueError(f"seed={seed.name}: must be uniquely decodable, and is not")
    is_walsh = (np.abs(walsh @ seed.matrix) == LEAF_CHIPS).any(axis=0)
    if seed.halving is None:
        warnings.warn(
            "the seed lacks some of Hadamard's 8 columns, so nda and fda refuse the grown code, "
            "and fda-plus and ml take their slower, general search",
            stacklevel=2,
        )
        is_walsh[:] = False
    extra = seed.matrix[:, ~is_walsh]
    while len(extra) < chips:
        extra = double(extra)
    return Code(np.hstack([hadamard(chips), extra]) if is_walsh.any() else extra)

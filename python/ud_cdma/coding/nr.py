# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of 5G NR, as 3GPP TS 38.212 has them for one code block.

Filler bits are zeros that are never sent, so their columns are left out of the matrix. So is each
parity bit beyond the first four blocks that is not sent, with its check, which tells nothing.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import _compiled

MIN_INFO_BITS, MAX_INFO_BITS = 40, 8448
_MOST_OF_GRAPH_2 = 3840
_PUNCTURED_BLOCKS, _CORE_ROWS = 2, 4
# Table 5.3.2-1: each lifting size, and the index of its set.
_LIFTINGS = {
    first << doublings: index
    for index, first in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if first << doublings <= 384
}


def matrix(info_bits: int, coded_bits: int) -> tuple[int, list[list[int]], list[int]]:
    """The number of columns, each check's columns, and the columns in the order of sending."""
    graph = _choose_graph(info_bits, coded_bits)
    lifting = _choose_lifting(graph, info_bits)
    shifts = _base_graph(graph)[_LIFTINGS[lifting]]
    parity_start = (shifts.shape[1] - len(shifts)) * lifting
    filler = parity_start - info_bits

    # Section 5.4.2.1: redundancy version 0 reads the circular buffer from its start.
    buffer = np.arange(_PUNCTURED_BLOCKS * lifting, info_bits + len(shifts) * lifting)
    sent = np.resize(buffer, coded_bits)
    rows = max(int(sent.max()) + 1 - info_bits, _CORE_ROWS * lifting)
    checks = [
        [bit - filler * (bit >= info_bits) for bit in check if not info_bits <= bit < parity_start]
        for check in _compiled.quasi_cyclic_checks(shifts.tolist(), lifting)[:rows]
    ]
    return info_bits + rows, checks, sent.tolist()


def _choose_graph(info_bits: int, coded_bits: int) -> int:
    """Section 7.2.2."""
    rate = info_bits / coded_bits
    if not (info_bits <= 292 or (info_bits <= 3824 and rate <= 0.67) or rate <= 0.25):
        return 1
    if info_bits > _MOST_OF_GRAPH_2:
        raise ValueError(
            f"info_bits={info_bits}: at a rate of 1/4 or less, a word of NR holds at most "
            f"{_MOST_OF_GRAPH_2}"
        )
    return 2


def _choose_lifting(graph: int, info_bits: int) -> int:
    """Section 5.2.2."""
    blocks = 22
    if graph == 2:
        blocks = 10 if info_bits > 640 else 9 if info_bits > 560 else 8 if info_bits > 192 else 6
    return min(size for size in _LIFTINGS if blocks * size >= info_bits)


@cache
def _base_graph(graph: int) -> NDArray[np.int_]:
    """(sets, rows, columns): the shifts, and -1 for a block of zeros."""
    text = Path(__file__).with_name("nr_base_graphs.txt").read_text().split("\n\n")[graph - 1]
    rows = [line.split() for line in text.splitlines() if not line.startswith("#")]
    shifts = np.full((8, len(rows), 68 if graph == 1 else 52), -1)
    for row, entries in enumerate(rows):
        for entry in entries:
            column, values = entry.split(":")
            shifts[:, row, int(column)] = [int(value) for value in values.split(",")]
    return shifts

# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast decoding algorithm as the paper prints it.

docs/detectors.md lists the corrections without which the printed algorithm cannot run. The Embedded
Python examples hold a copy of it, which tools/generate.py writes.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ...codes import Code
from ..interface import Decisions, Observation
from ..nda import invert

UNKNOWN = -1

Users = frozenset[int]


class Part(NamedTuple):
    """A row of dP: users of whom `negatives` sent -1, split by their chip in the current row."""

    negatives: int
    sides: tuple[Users, Users]


def fda(observation: Observation, max_tries: int | None = None) -> Decisions:
    passes = max_tries or default_tries(observation.code)
    bits, verified = _InterruptibleDecoder(observation.code).decide(observation.chips, passes)
    return Decisions(bits, ~verified)


def default_tries(code: Code) -> int:
    """N_c."""
    return _native.plan_for(code.native, "fda", 0, _native.channel_kind.unit).steps[0].cap


class Decoder:
    """Quantises the chips row by row, each between the limits that the earlier rows allow.

    A user's indicator is 1 if it sent -1, 0 if it sent +1, or UNKNOWN. Numbers in comments are the
    lines of the paper's listings, and names such as meP and Q are the paper's.
    """

    def __init__(self, code: Code) -> None:
        assert code.halving, "only a code that halves leads here"
        self.halving = code.halving
        self.matrix = (code.matrix * code.matrix[0]).astype(int)
        self.everyone = frozenset(range(code.users))
        # mP: for each row, the users with chip +1 and those with chip -1
        self.sides = [
            (
                frozenset(np.flatnonzero(row > 0).tolist()),
                frozenset(np.flatnonzero(row < 0).tolist()),
            )
            for row in self.matrix
        ]
        self.side_counts = [(0, 0)] * code.chips  # m_LR: how many on each side sent -1

    def decide(self, chips: NDArray[Any], max_tries: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """From chips, (symbols, L), to bits, (symbols, K), and whether each symbol was verified."""
        results = [self.decode(symbol, max_tries) for symbol in chips.tolist()]
        indicators = np.array([indicators for indicators, _ in results]).reshape(
            -1, len(self.everyone)
        )
        bits = (indicators == self.halving.negated).astype(np.uint8)
        return bits, np.array([verified for _, verified in results], bool)

    def decode(self, chips: list[float], max_tries: int) -> tuple[list[int], bool]:
        """One symbol's indicators, and whether they agree with the quantised chips."""
        rows, users = self.matrix.shape
        levels = [0] * rows
        levels[0] = quantise(chips[0], -users, users, 2)  # 1
        if abs(levels[0]) == users:  # 2
            return [int(levels[0] < 0)] * users, True
        negatives = (users - levels[0]) // 2  # 4
        self.side_counts[0] = (negatives, 0)  # 5
        after_row = [([Part(negatives, self.sides[0])], [UNKNOWN] * users)] * rows  # 4, 6
        retries = [0] * rows  # 7
        start = 1
        for _ in range(max_tries):  # 8
            for row in range(start, rows):  # 10
                parts, indicators = after_row[row - 1]
                indicators = indicators.copy()
                parts = self.merge_parts(parts, indicators, row)  # 11
                nudge = 2 * retries[row] * _sign(chips[row] - levels[row])
                levels[row] = quantise(chips[row] + nudge, least(parts), greatest(parts), 4)  # 13
                plus, minus = self.sides[row]
                on_plus = (2 * negatives - levels[row] - len(minus) + len(plus)) // 4  # 14
                self.side_counts[row] = (on_plus, negatives - on_plus)  # 15
                self.update_indicators(indicators, row)  # 16
                after_row[row] = parts, indicators
            indicators = self.complete_indicators(levels)  # 17
            wrong = np.flatnonzero(levels != self.matrix @ (1 - 2 * np.array(indicators)))
            if not wrong.size:
                return indicators, True
            start = min(wrong[0] + 1, rows - 1)  # 18
            retries[start] += 1  # 19
        return indicators, False

    def merge_parts(self, previous: list[Part], indicators: list[int], row: int) -> list[Part]:
        """meP: each side of each previous part becomes a part, if all their counts are known."""
        plus, minus = self.sides[row]
        parts = []
        for part in previous:
            for side, users in enumerate(part.sides):  # 3 to 26, and again 27 to 51
                if users:
                    negatives = self._count_negatives(users, side, indicators, row)
                    if negatives is None or not 0 <= negatives <= len(users):
                        return self._restart_parts(row)
                    parts.append(Part(negatives, (users & plus, users & minus)))
        if sum(part.negatives for part in parts) != self.side_counts[0][0]:
            return self._restart_parts(row)
        return parts

    def _restart_parts(self, row: int) -> list[Part]:
        """meP 52 to 54: the two sides of the row before, whose counts are always known."""
        plus, minus = self.sides[row]
        return [
            Part(negatives, (users & plus, users & minus))
            for negatives, users in zip(self.side_counts[row - 1], self.sides[row - 1], strict=True)
        ]

    def _count_negatives(
        self, users: Users, side: int, indicators: list[int], row: int
    ) -> int | None:
        if users == self.sides[row - 1][side]:  # meP 9
            return self.side_counts[row - 1][side]
        others = self.everyone - users
        for earlier in reversed(range(row)):  # meP 12, 22
            if all(indicators[user] != UNKNOWN for user in users):  # meP 14
                return sum(indicators[user] for user in users)
            if all(indicators[user] != UNKNOWN for user in others):  # meP 19
                return self.side_counts[0][0] - sum(indicators[user] for user in others)
            fill_missing(self.side_counts[earlier][side], self.sides[earlier][side], indicators)
        return None

    def update_indicators(self, indicators: list[int], row: int) -> None:
        """uM: a side on which none or all sent -1 is known."""
        for negatives, users in zip(self.side_counts[row], self.sides[row], strict=True):
            if negatives in (0, len(users)):
                for user in users:
                    indicators[user] = int(negatives > 0)
            else:
                fill_missing(negatives, users, indicators)

    def complete_indicators(self, levels: list[int]) -> list[int]:
        """f_c. The paper prints it for 4 chips alone, where it equals the NDA."""
        indicators, _ = invert(self.halving, (self.matrix.sum(axis=1) - levels)[None] // 2)
        return [int(indicator) for indicator in indicators[0, self.halving.positions]]


class _InterruptibleDecoder(Decoder):
    def update_indicators(self, indicators: list[int], row: int) -> None:
        _native.check_interruption()
        super().update_indicators(indicators, row)


def quantise(value: float, low: int, high: int, step: int) -> int:
    """Q: the nearest of low, low + step, ..., high. A tie goes down."""
    return min(max(low + step * math.ceil((value - low) / step - 0.5), low), high)


def least(parts: list[Part]) -> int:
    """minT: the chip is least when the users who sent -1 are on the + side."""
    return sum(2 * abs(n - len(plus)) - len(plus) - len(minus) for n, (plus, minus) in parts)


def greatest(parts: list[Part]) -> int:
    """maxT."""
    return sum(len(plus) + len(minus) - 2 * abs(n - len(minus)) for n, (plus, minus) in parts)


def fill_missing(negatives: int, users: Users, indicators: list[int]) -> None:
    """uMissing: the count gives away the last unknown indicator of a set."""
    unknown = [user for user in users if indicators[user] == UNKNOWN]
    if len(unknown) == 1:
        indicators[unknown[0]] = int(negatives > sum(indicators[user] == 1 for user in users))


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of the report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ...codes import Code

CODES = tuple(Code.standard(chips) for chips in (4, 8, 16))  # those that the paper prints


class Claim(NamedTuple):
    claim: str
    measured: str
    verdict: str


def verdict(*outcomes: object, otherwise: str = "fails") -> str:
    """From the outcomes of the parts of a claim."""
    return "holds" if all(outcomes) else "partly" if any(outcomes) else otherwise


@dataclass
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)  # Markdown
    claims: list[Claim] = field(default_factory=list)

    def say(self, *paragraphs: str) -> None:
        self.paragraphs += paragraphs

    def claim(self, claim: str, measured: str, verdict: str) -> None:
        self.claims.append(Claim(claim, measured, verdict))

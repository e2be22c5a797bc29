# SPDX-License-Identifier: GPL-3.0-or-later
"""The single-user bound: each user is received without the others, and its taps are told.

One user cannot stand for all, as in multipath each column of a code has a diversity of its own.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import _native
from ...channels.frames import through_taps
from ...detectors.own import AnyDetector
from ..cases import Case
from ..parts import Parts
from .frames import FrameTrial
from .receiving import Decided, Drawn


class AloneTrial(FrameTrial):
    """It has the bits and the taps of the trial with all users. Its chips are the noise alone."""

    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        if case.activity is not None:
            raise ValueError("estimation='alone': hears every user, so takes no activity")
        super().__init__(case, parts)

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        drawn = super().draw(random, trials, noise)
        chips = drawn.arrived.chips
        chips[...] = 0
        source = _native.gaussian_noise(int(random.random_raw()))
        source.add_to(chips.view(np.float32), math.sqrt(noise[0]))
        return drawn

    def receiver(self, detector: AnyDetector, noise_var: float, rounds: int = 0) -> Any:
        codes = (self.case.code.subset([user]) for user in range(self.case.code.users))
        return [self._receiver(code, detector, noise_var, rounds) for code in codes]

    def decide(self, drawn: Drawn, receive: Any) -> Decided:
        case, words, arrived = self.case, self.codec.words(drawn.sent.bits), drawn.arrived
        assert arrived.gains is not None
        got = []
        for user, own in enumerate(receive):
            sent, taps = own.frame.chips(words[:, [user]]), arrived.gains[..., [user], :]
            heard = through_taps(sent, taps, case.code.chips, case.channel.subcarriers)
            alone = arrived._replace(chips=heard + arrived.chips, gains=taps)
            got.append(self._receive(own, alone, slice(None), None))
        return Decided(
            self.codec.from_words(np.hstack([each.bits for each in got])),
            int(np.max([each.unresolved for each in got], axis=0).sum()),
            checked=np.hstack([each.checked for each in got]),
            rounds=int(np.max([each.rounds for each in got], axis=0).sum()),
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial whose receiver is told flat gains."""

from __future__ import annotations

import numpy as np

from ...channels import Channel
from ...codes import check_linear
from ...coding.framing import check_stagger, tail
from ...detectors.activity import active_in_frames, require_separable
from ...detectors.own import AnyDetector
from ..cases import Case
from ..parts import Parts
from . import receiving
from .receiving import Decided, Drawn, Receive
from .sending import SAMPLINGS, Arrived, Coded, Sent, draw_source
from .trial import Trial

STREAM_FRAMES = 20  # of a staggered trial, so that its easy start and end count for little


class SymbolTrial(Trial):
    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        super().__init__(case, parts)
        self.channel = SAMPLINGS[case.sampling](case, self.frame_symbols)
        if case.activity is not None:
            require_separable(case.code)

    def _interference(self) -> float:
        case = self.case
        activity = 1 if case.activity is None else case.activity
        return case.channel.interference(case.code, modulation=case.modulation, activity=activity)

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        case, (thermal, total) = self.case, noise
        seeds = self.channel.seeded(random)
        sent = draw_source(random, trials * self.frames, self.codec, case.activity)
        arrived = self.channel.send(self.codec.encode(sent.bits), sent.active, thermal, seeds)
        found = None
        if sent.active is not None:
            frames = arrived.chips, self.frame_symbols, thermal, arrived.gains, case.modulation
            found = active_in_frames(check_linear(case.code), *frames, total_noise_var=total).active
        return Drawn(sent, arrived, found)

    def receiver(self, detector: AnyDetector, noise_var: float, rounds: int = 0) -> Receive:
        case = self.case
        receiving.check_suits(case, detector)
        if isinstance(self.codec, Coded):
            return receiving.decoding(case, self.codec, detector, noise_var, rounds or case.rounds)
        return receiving.detecting(case, detector, noise_var)

    def decide(self, drawn: Drawn, receive: Receive) -> Decided:
        if drawn.found is None:
            return receive(drawn.arrived.chips, drawn.arrived.gains)
        return receiving.with_silent_users(receive, self.codec, drawn)

    def validate(self, detector: AnyDetector, ebn0_db: float) -> None:
        case = self.case
        receive = self.receiver(detector, self.noise_variances(ebn0_db)[1], rounds=1)
        info_bits = self.codec.info_bits if case.fec else self.codec.user_bits
        bits = self.codec.encode(self.codec.rows(np.zeros(case.code.users * info_bits, np.uint8)))
        receive(*case.channel.transmit(case.code, bits, 0, modulation=case.modulation))


class StaggeredTrial(SymbolTrial):
    """A whole stream, as one word that is lost may lose those after it."""

    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        check_stagger(case.code, case.stagger)
        if case.channel == Channel():  # it has no gains, and a bit takes an eighth as much room
            self.most_entries *= 8
        super().__init__(case, parts)
        extra = tail(self.frame_symbols, case.stagger)
        self.overhead = extra / (extra + self.symbols)

    def _frames(self) -> int:
        return max(STREAM_FRAMES, super()._frames())

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        streams = [SymbolTrial.draw(self, random, 1, noise) for _ in range(trials)]
        bits = np.concatenate([each.sent.bits for each in streams])
        chips, gains, _ = zip(*(each.arrived for each in streams), strict=True)
        arrived = Arrived(np.array(chips), None if gains[0] is None else np.array(gains))
        return Drawn(Sent(bits, None), arrived, None)

    def decide(self, drawn: Drawn, receive: Receive) -> Decided:
        chips, gains, _ = drawn.arrived
        streams = list(map(receive, chips, [None] * len(chips) if gains is None else gains))
        return Decided(
            np.concatenate([each.bits for each in streams]),
            checked=np.concatenate([np.asarray(each.checked) for each in streams]),
            rounds=sum(each.rounds for each in streams),
        )

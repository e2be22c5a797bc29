# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins the parts that a case asks for."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ... import checks
from ...channels import noise_variance
from ...channels.options import FRAME
from ...codes import Code, check_linear
from ...detectors.activity import active_in_frames, require_separable
from ...detectors.own import AnyDetector
from ..cases import Case
from . import receiving
from .receiving import Decided, Drawn, Receive
from .sending import SAMPLINGS, Coded, Uncoded, draw_source

MAX_BLOCK_SYMBOLS = 10_000  # a fade is one trial, and a point takes hundreds of those

_MOST_ENTRIES = 2**24  # of a trial's gains, or its users' chips in multipath: it is simulated whole
_DOPPLER_PERIODS = 4  # after these, Clarke's powers have a correlation of under 2%


class Trial:
    """The symbols that stand or fall together: one, a frame, a fade, or some Doppler periods.

    The constructor refuses a case that makes no sense, and is quick.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        _check_options(case)
        self.codec = Coded(case, case.fec.codec(case.frame_bits)) if case.fec else Uncoded(case)
        self.has_frames = case.fec is not None or case.activity is not None
        self.frame_symbols = self.codec.frame_symbols
        sampling = checks.choice("sampling", case.sampling, SAMPLINGS)
        self.channel = SAMPLINGS[sampling](case, self.frame_symbols)
        if case.activity is not None:
            require_separable(case.code)
        self.frames = self._frames()
        self.symbols = self.frames * self.frame_symbols
        self.bits = self.frames * case.code.users * self.codec.info_bits  # silent users' too

    def _frames(self) -> int:
        """As many as it takes for the next trial to have independent gains."""
        case, channel, fade = self.case, self.case.channel, self.frame_symbols
        if not isinstance(channel.block_symbols, str):
            most = max(MAX_BLOCK_SYMBOLS, self.frame_symbols)
            fade = checks.integer("block_symbols", channel.block_symbols, 1, most)
        elif not self.has_frames:
            raise ValueError(
                f"block_symbols={FRAME!r}: only fec (--fec) or activity (--activity) makes frames: "
                "give one of them, or a number of symbols"
            )
        if channel.doppler:
            fade *= math.ceil(min(_DOPPLER_PERIODS / channel.doppler / fade, _MOST_ENTRIES + 1))
        frames = -(-fade // self.frame_symbols)
        symbols, most = frames * self.frame_symbols, _MOST_ENTRIES // channel.entries(case.code)
        if symbols > most:
            raise ValueError(
                f"block_symbols={channel.block_symbols}, doppler={channel.doppler:g}: a trial has "
                f"{symbols:,} symbols or more, and with {case.label} at most {most:,} fit"
            )
        return frames

    def most(self, max_bits: int) -> int:
        """How many trials it takes to send `max_bits`."""
        return -(-max_bits // self.bits)

    def noise_variances(self, ebn0_db: float) -> tuple[float, float]:
        """The thermal noise; and with it the signal that the receiver's gains leave unexplained."""
        case, modulation = self.case, self.case.modulation
        thermal = noise_variance(case.code, ebn0_db, modulation=modulation, rate=self.codec.rate)
        activity = 1 if case.activity is None else case.activity
        interference = case.channel.interference(
            case.code, modulation=modulation, activity=activity
        )
        return thermal, thermal + interference

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        """From no other randomness than `random`. `noise` is from `noise_variances`."""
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
        """Refuses a detector that does not suit the case. `rounds` stands for the case's own."""
        case = self.case
        if isinstance(self.codec, Coded):
            return receiving.decoding(case, self.codec, detector, noise_var, rounds or case.rounds)
        return receiving.detecting(case, detector, noise_var)

    def decide(self, drawn: Drawn, receive: Receive) -> Decided:
        if drawn.found is None:
            return receive(drawn.arrived.chips, drawn.arrived.gains)
        return receiving.with_silent_users(receive, self.codec, drawn)

    def validate(self, detector: AnyDetector, ebn0_db: float) -> None:
        """Runs the receiver on as little as shows that it works."""
        case = self.case
        receive = self.receiver(detector, self.noise_variances(ebn0_db)[1], rounds=1)
        symbols = self.frame_symbols if case.fec else 1
        bits = np.zeros((symbols, case.code.users * case.code.points(case.modulation).bits), "u1")
        receive(*case.channel.transmit(case.code, bits, 0, modulation=case.modulation))


def _check_options(case: Case) -> None:
    for name, needed in ("frame_bits", "fec"), ("rounds", "fec"), ("frame_symbols", "activity"):
        if name in case.options and needed not in case.options:
            raise ValueError(f"{name}: applies only with {needed}")
    if case.activity is not None and not isinstance(case.code, Code):
        raise ValueError(
            f"activity={case.activity:g}: is detected by the columns of a matrix, and the codebook "
            f"{case.label} has none"
        )
    if case.fec and "frame_symbols" in case.options:
        raise ValueError(
            f"frame_symbols={case.frame_symbols}: with fec, a user is active or silent for a whole "
            "word, so the codec sets the frame. Give frame_bits"
        )


@lru_cache(maxsize=8)  # each job brings a copy of its case; the first keeps what was worked out
def trial_for(case: Case) -> Trial:
    return Trial(case)

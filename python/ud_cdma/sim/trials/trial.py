# SPDX-License-Identifier: GPL-3.0-or-later
"""What all trials share: their size, their noise, and which options go together."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ... import checks, coding
from ...channels import Channel, noise_variance
from ...channels.options import FRAME
from ...codes import Code
from ...detectors.own import AnyDetector
from ..cases import Case
from ..fec import OwnFec
from ..parts import Parts
from .own import OwnCodec
from .receiving import Decided, Drawn
from .sending import SAMPLINGS, Coded, Uncoded

MAX_BLOCK_SYMBOLS = 10_000  # a fade is one trial, and a point takes hundreds of those

_DOPPLER_PERIODS = 4  # after these, Clarke's powers have a correlation of under 2%


class Trial(ABC):
    """The symbols that stand or fall together: one, a frame, a fade, or some Doppler periods.

    The constructor refuses a case that makes no sense, and is quick.
    """

    most_entries = 2**24  # of its gains, or its users' chips: it is simulated whole

    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        self.case, self.has_taps = case, case.has_taps
        _check_options(case)
        _check_sampling(case)
        self.codec = Coded(case, _codec(case, parts)) if case.fec else Uncoded(case)
        self.has_frames = case.fec is not None or case.activity is not None or case.has_taps
        self.frame_symbols = self.codec.frame_symbols
        pilots = case.pilots or 0
        self.overhead = pilots / (pilots + self.frame_symbols * case.code.chips)
        self.entries = self._entries()
        self.frames = self._frames()
        self.symbols = self.frames * self.frame_symbols
        if self.symbols > (most := self.most_entries // self.entries):
            raise ValueError(
                f"block_symbols={case.channel.block_symbols}, doppler={case.channel.doppler:g}: a "
                f"trial has {self.symbols:,} symbols or more, and with {case.label} at most "
                f"{most:,} fit"
            )
        self.bits = self.frames * case.code.users * self.codec.info_bits  # silent users' too

    def _entries(self) -> int:
        """How many numbers its largest array holds for each symbol."""
        return self.case.channel.entries(self.case.code)

    def _frames(self) -> int:
        """As many as it takes for the next trial to have independent gains."""
        channel = self.case.channel
        fade = channel.fade_symbols(self.frame_symbols)
        if not isinstance(channel.block_symbols, str):
            most = max(MAX_BLOCK_SYMBOLS, self.frame_symbols)
            fade = checks.integer("block_symbols", channel.block_symbols, 1, most)
        elif channel.block_symbols == FRAME and not self.has_frames:
            raise ValueError(
                f"block_symbols={FRAME!r}: only fec (--fec), activity (--activity), pilots or an "
                "equaliser makes frames: give one of them, or a number of symbols"
            )
        if channel.doppler:
            fade *= math.ceil(min(_DOPPLER_PERIODS / channel.doppler / fade, self.most_entries + 1))
        return -(-fade // self.frame_symbols)

    def most(self, max_bits: int) -> int:
        """How many trials it takes to send `max_bits`."""
        return -(-max_bits // self.bits)

    def noise_variances(self, ebn0_db: float) -> tuple[float, float]:
        """The thermal noise; and with it the signal that the receiver's gains leave unexplained."""
        case = self.case
        thermal = noise_variance(
            case.code, ebn0_db, modulation=case.modulation, rate=self.codec.rate
        )
        return thermal, thermal + self._interference()

    def _interference(self) -> float:
        return 0.0

    @abstractmethod
    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        """From no other randomness than `random`. `noise` is from `noise_variances`."""

    @abstractmethod
    def receiver(self, detector: AnyDetector, noise_var: float, rounds: int = 0) -> Any:
        """For `decide`. Refuses a detector that does not suit. `rounds` stands for the case's."""

    @abstractmethod
    def decide(self, drawn: Drawn, receive: Any) -> Decided: ...

    @abstractmethod
    def validate(self, detector: AnyDetector, ebn0_db: float) -> None:
        """Runs the receiver on as little as shows that it works."""


def _codec(case: Case, parts: Parts | None) -> coding.Codec:
    assert case.fec
    if not isinstance(case.fec, OwnFec):
        return case.fec.codec(case.frame_bits)
    if case.frame_bits not in (None, case.fec.sizes[0]):
        raise ValueError(f"frame_bits={case.frame_bits}: {case.fec} has {case.fec.sizes[0]}")
    return OwnCodec.of(parts, case.fec)


def _check_options(case: Case) -> None:
    taps = "pilots, or a channel that is equalised"
    needs = {
        "frame_bits": (case.fec, "fec"),
        "stagger": (case.fec, "fec"),
        "rounds": (case.fec or case.has_taps, f"fec, {taps}"),
        "frame_symbols": (case.activity is not None or case.has_taps, f"activity, {taps}"),
        "estimation": (case.pilots or case.estimation == "told", "pilots (--pilots)"),
        "estimator": (case.pilots, "pilots (--pilots)"),
        "paths": (case.has_taps, taps),
        "equalise": (not case.has_taps, "multipath at one antenna, with no pilots or offsets"),
    }
    for name, (is_met, needed) in needs.items():
        if name in case.options and not is_met:
            given = f"{name}=False" if name == "equalise" else name
            raise ValueError(f"{given}: applies only with {needed}")
    if case.stagger > 1 and (case.activity is not None or case.has_taps):
        raise ValueError(
            f"stagger={case.stagger}: needs every user to send, and flat gains that are told. "
            "Activity, pilots, an equaliser and a channel of your own take one frame at a time"
        )
    if case.has_taps:
        case.channel.check_has_taps()
    if case.pilots and case.channel.name == "multipath" and case.channel.precoded:
        raise ValueError("pilots: are sent as they are, so need precoded=False (--no-precoding)")
    if case.activity is not None and not (isinstance(case.code, Code) or case.pilots):
        raise ValueError(
            f"activity={case.activity:g}: is detected by the columns of a matrix, and a codebook "
            "has none: give pilots"
        )
    if case.fec and "frame_symbols" in case.options:
        raise ValueError(
            f"frame_symbols={case.frame_symbols}: with fec, a frame has one word of each user, "
            "so the codec sets the frame. Give frame_bits"
        )


def _check_sampling(case: Case) -> None:
    if checks.choice("sampling", case.sampling, SAMPLINGS) == "plain":
        return
    is_fixed = case.channel == Channel() and not (case.fec or case.pilots) and case.activity is None
    is_real = isinstance(case.code, Code) and not case.code.is_complex
    if not (is_fixed and is_real and case.modulation == "bpsk"):
        raise ValueError(
            "sampling='importance': needs a real code, bpsk, and the channel awgn with equal "
            "powers, and cannot be combined with fec or activity or pilots. It shifts the noise "
            "towards the errors of one symbol on one fixed matrix, and would miss those of a frame "
            "or a fade. Leave it out to count errors plainly"
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial that goes through the radio link, whose receiver is told nothing of its channel."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native, checks
from ...codes import spread
from ...detectors.own import AnyDetector
from ...link import ChipReceiver, ChipTransmitter, OpenSymbols
from ...link.formats.in_step import MAX_FRAME_SYMBOLS, OpenFormat
from ...link.io.sampling import CHIP_RATE
from ...link.signals import MatchedFilter, Samples, mean_power
from ..cases import Case
from ..parts import Parts
from .receiving import Decided, Drawn
from .sending import Arrived, draw_source
from .symbols import SymbolTrial

CRYSTAL = 20e-6  # the most by which the transmitter's differs from the receiver's
_CYCLES_PER_CHIP = 433.92e6 / CHIP_RATE  # of the carrier, which the same crystal makes
_MARGIN_CHIPS = 256  # of noise alone, before and after a trial
_FULL_SCALE, _RMS = 127, 32  # of the 8-bit samples
_NOISE_STEPS = 64  # in an octave: a detector is made anew only for another twentieth of a dB
_NOT_WITH_LINK = ("activity", "pilots", "stagger", "sampling")


class Heard(Drawn):
    noise_vars: list[float | None]  # as the receiver measured each trial's; None if it was lost


class LinkTrial(SymbolTrial):
    """One frame of a Chip Transmitter, or as many as a codec's word needs. Each trial has a
    crystal, start and phase of its own, and a receiver that has heard nothing before."""

    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        _check_options(case)
        super().__init__(case, parts)
        self._parts = parts
        frame_symbols = math.ceil(self.symbols / math.ceil(self.symbols / MAX_FRAME_SYMBOLS))
        self._transmitter = ChipTransmitter(
            case.code, modulation=case.modulation, frame_symbols=frame_symbols
        )
        self._filter = MatchedFilter(self._transmitter.sps)
        self.overhead = 1 - frame_symbols * case.code.chips / self._transmitter.format.chips

    def _frames(self) -> int:
        return max(1, OpenFormat(self.case.code).symbols // self.frame_symbols)

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        """The detectors get real chips if those sent are, as they do without the link."""
        code, generator = self.case.code, np.random.Generator(random)
        sent = draw_source(random, trials * self.frames, self.codec, None)
        chips = spread(code, self.codec.encode(sent.bits), modulation=self.case.modulation)
        chips = chips.reshape(trials, self.symbols, code.chips)
        arrived, noise_vars = np.zeros_like(chips), []
        for own, equalised in zip(chips, arrived, strict=True):
            frames = self._received(self._on_air(own, noise[0], generator))
            if is_whole := sum(len(each.chips) for each in frames) == self.symbols:
                joined = np.concatenate([each.chips for each in frames])
                equalised[:] = joined if np.iscomplexobj(own) else joined.real
            noise_vars.append(max(each.noise_var for each in frames) if is_whole else None)
        heard = Heard(sent, Arrived(arrived, None), None)
        heard.noise_vars = noise_vars
        return heard

    def _on_air(
        self, symbols: NDArray[Any], noise_var: float, random: np.random.Generator
    ) -> Samples:
        """The samples that a receiver's converter gives."""
        own, step = self._transmitter, self._transmitter.format.symbols
        frames = [own.chips(symbols[at : at + step], 0) for at in range(0, len(symbols), step)]
        fast, start, turn = random.uniform(-CRYSTAL, CRYSTAL), random.random(), random.random()
        chips = np.concatenate(frames) * np.complex64(own.sps * np.exp(2j * np.pi * turn))
        samples = np.zeros((len(chips) + 2 * _MARGIN_CHIPS) * own.sps, np.complex64)
        self._filter.add(samples, chips, _MARGIN_CHIPS + start, -fast, fast * _CYCLES_PER_CHIP)
        pulse_energy = own.sps**2 * float(self._filter.bank[0] @ self._filter.bank[0])
        parts, seed = samples.view(np.float32), random.bit_generator.random_raw()
        _native.gaussian_noise(seed).add_to(parts, math.sqrt(noise_var * pulse_energy))
        parts *= _RMS / math.sqrt(mean_power(samples))
        np.clip(parts.round(), -_FULL_SCALE, _FULL_SCALE, out=parts)
        return samples / np.float32(_FULL_SCALE)

    def _received(self, samples: Samples) -> list[OpenSymbols]:
        receiver = ChipReceiver(self.case.code, threads=1)
        bursts = receiver.push(samples) + receiver.flush()
        return [burst.symbols for burst in bursts if burst.symbols]

    def receiver(self, detector: AnyDetector, noise_var: float, rounds: int = 0) -> Any:
        """From the noise that was measured to the receiver for it."""
        return lru_cache(partial(super().receiver, detector, rounds=rounds))

    def decide(self, drawn: Drawn, receive: Any) -> Decided:
        """The bits of a lost trial are all 0, so half are wrong, and none of its words checks."""
        assert isinstance(drawn, Heard)
        trials, users = len(drawn.noise_vars), self.case.code.users
        lost = Decided(
            np.zeros_like(drawn.sent.bits[: len(drawn.sent.bits) // trials]),
            checked=np.zeros((self.frames, users), bool),
        )
        each = [
            lost if noise_var is None else receive(_rounded(noise_var))(chips, None)
            for chips, noise_var in zip(drawn.arrived.chips, drawn.noise_vars, strict=True)
        ]
        return Decided(
            np.concatenate([one.bits for one in each]),
            sum(one.unresolved for one in each),
            checked=np.concatenate([np.asarray(one.checked) for one in each])
            if self.case.fec
            else None,
            rounds=sum(one.rounds for one in each),
        )

    def validate(self, detector: AnyDetector, ebn0_db: float) -> None:
        SymbolTrial(replace(self.case, link=False), self._parts).validate(detector, ebn0_db)


def _rounded(noise_var: float) -> float:
    return float(2 ** (round(_NOISE_STEPS * math.log2(noise_var)) / _NOISE_STEPS))


def _check_options(case: Case) -> None:
    channel = {"channel": case.channel.name} if case.channel.name != "awgn" else {}
    others = {name: case.options[name] for name in _NOT_WITH_LINK if name in case.options}
    for name, value in (channel | case.channel.options | others).items():
        raise ValueError(
            f"link (--link) and {checks.describe(name, value)}: the link has its own pilots and "
            "path, from one radio that always sends to one antenna. Give only one of them"
        )

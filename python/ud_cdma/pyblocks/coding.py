# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder and the iterative despreader."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from .. import coding
from ..codes import AnyCode
from ..coding.framing import places
from ..coding.propagation import scales
from ..detectors.detecting import Detecting
from ..detectors.sorter import Symbols
from ..model import checked
from .base import Port, SymbolBlock
from .despreading import Despreading, Inputs

UNCHECKED = pmt.intern("unchecked")


class multiuser_encoder(SymbolBlock):
    """Takes information, a bit from each user in turn, and puts out whole frames for the spreader.

    `codec` is a `coding.Codec`, and `modulation` is the spreader's.
    """

    def __init__(self, code: AnyCode, codec: coding.Codec, *, modulation: str = "bpsk") -> None:
        sent = places(code, codec, modulation).size
        self._code, self._codec, self._modulation = code, codec, modulation
        info = Port(np.uint8, code.users * codec.info_bits)
        super().__init__("multiuser_encoder", [info], [Port(np.uint8, sent)])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        info = inputs[0].reshape(-1, self._codec.info_bits, self._code.users).swapaxes(1, 2)
        return [coding.coded_bits(self._code, self._codec, info, modulation=self._modulation)]


class _Loop(Detecting):
    """The loop, as `Despreading` uses a detector."""

    def __init__(self, decoder: coding.FrameDecoder) -> None:
        self.decoder, self.rounds = decoder, 1

    def validate(self, gains: NDArray[Any] | None = None, priors: bool = False) -> None:
        """It takes any gains."""

    def decide(self, symbols: Symbols) -> tuple[coding.Frames, int]:
        chips, gains, _ = symbols
        if gains is not None and not np.iscomplexobj(chips):
            gains = gains.real
        told = gains if gains is None or gains.shape[2] > 1 else gains[:, :, 0]
        frames = self.decoder.decode(chips, self.noise_var, told, rounds=self.rounds)
        return frames, np.count_nonzero(scales(self.decoder.code, chips, gains) == 0)


class iterative_despreader(Despreading):
    """Takes whole frames of chips, and puts out the information as the encoder took it.

    The first bit of a word that did not check gets the tag "unchecked", with the user as its value.
    `codec`, `noise_var`, `rounds` and `detector` are as for `coding.decode`, and the others as for
    `despreader`.
    """

    def __init__(
        self,
        code: AnyCode,
        codec: coding.Codec,
        noise_var: float,
        *,
        rounds: int = coding.DEFAULT_ROUNDS,
        detector: str | coding.LoopDetector | None = None,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        chip_type: str = "float",
        modulation: str = "bpsk",
        antennas: int = 1,
        gain_per_chip: bool = False,
    ) -> None:
        decoder = coding.FrameDecoder(
            code, codec, modulation=modulation, detector=detector, impl="python"
        )
        self._loop, self._is_exact = _Loop(decoder), detector == "exact"
        self.set_noise_var(noise_var)
        self.set_rounds(rounds)
        self._frames = self._unchecked = self._rounds_used = 0
        inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
        output = Port(np.uint8, code.users * codec.info_bits)
        super().__init__(self._loop, inputs, gains, output, decoder.symbols)

    def set_noise_var(self, noise_var: float | None) -> None:
        self._loop.noise_var = checked("noise_var", noise_var)

    def set_rounds(self, rounds: int) -> None:
        self._loop.rounds = checked("rounds", rounds)

    def frames(self) -> int:
        """How many users' words it has decoded."""
        return self._frames * self._loop.decoder.code.users

    def unchecked(self) -> int:
        """How many of them did not check."""
        return self._unchecked

    def mean_rounds(self) -> float:
        return self._rounds_used / max(self._frames, 1)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        got = self._decode(*inputs)
        for frame, user in np.argwhere(~got.checked).tolist():
            offset = self.nitems_written(0) + frame * got.bits[0].size + user
            self.add_item_tag(0, offset, UNCHECKED, pmt.from_long(user))
            self._unchecked += 1
        self._frames += len(got.bits)
        self._rounds_used += int(got.rounds.sum())
        return [got.bits.swapaxes(1, 2)]

    def _decode(self, *inputs: NDArray[Any]) -> coding.Frames:
        try:
            got: coding.Frames = self._detect(*inputs)[0]
        except ValueError:  # whether "exact" can run shows only with the gains
            if not self._is_exact:
                raise
            exact, self._is_exact = self._loop.decoder, False
            self._loop.decoder = coding.FrameDecoder(
                exact.code,
                exact.codec,
                modulation=exact.modulation.name,
                detector="fast",
                impl="python",
            )
            self.log.warn(
                "these gains leave too many words for detector='exact' to sum, so it goes on with "
                "detector='fast'"
            )
            return self._decode(*inputs)
        return got

# SPDX-License-Identifier: GPL-3.0-or-later
"""The flat channels."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import Fading, add_noise
from ..channels.fading import faded_sum
from ..codes import AnyCode
from .base import NoisyBlock, Port, chip_dtype


class awgn_channel(NoisyBlock):
    """Adds white Gaussian noise at a given Eb/N0.

    Args:
        seed: fixes the noise; with None, each run has new noise.
        chip_type: "float" or "complex"; a complex code or modulation makes it the latter.
        modulation, rate: they set Eb, as for `noise_variance`.
    """

    def __init__(
        self,
        code: AnyCode,
        ebn0_db: float,
        *,
        seed: int | None = None,
        chip_type: str = "float",
        modulation: str = "bpsk",
        rate: float = 1,
    ) -> None:
        self._set_level(code, ebn0_db, modulation, rate)
        self._rng = np.random.default_rng(checks.seed(seed))
        chip = Port(chip_dtype(code, modulation, chip_type), 1)
        super().__init__("awgn_channel", [chip], [chip])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        return [add_noise(inputs[0], self.noise_var(), self._rng)]


class rayleigh_channel(NoisyBlock):
    """Takes each user's chips, as `spreader(combine=False)` puts them out, and fades each.

    Output 0 is the noisy complex sum at each antenna. Output 1, which may stay unconnected, has
    the reported gains of each symbol. With an `estimate_error`, they carry the tag "noise_var".
    `options` are those of `channels.Fading`.
    """

    def __init__(
        self,
        code: AnyCode,
        ebn0_db: float,
        *,
        seed: int | None = None,
        modulation: str = "bpsk",
        rate: float = 1,
        **options: Any,
    ) -> None:
        self._set_level(code, ebn0_db, modulation, rate)
        self._fading = Fading(code.users, seed=seed, chips=code.chips, **options)
        self._rng = np.random.default_rng(self._fading.seed)
        chips = Port(np.complex64, self._fading.options.antennas * code.chips)
        outputs = [chips, Port(np.complex64, math.prod(self._fading.shape))]
        inputs = [Port(chip_dtype(code, modulation), code.users, code.chips)]
        super().__init__("rayleigh_channel", inputs, outputs, optional=1)
        self.tag_fading(self._fading.options)

    def set_fading(self, **options: Any) -> None:
        """Starts new gains with these options. `antennas` and `gain_per_chip` must be as before."""
        seed = (self._fading.seed + 1) % 2**64
        fading = Fading(self.code.users, seed=seed, chips=self.code.chips, **options)
        if fading.shape != self._fading.shape:
            raise ValueError(
                f"antennas={fading.options.antennas}: it and gain_per_chip shape the streams, "
                "so they cannot change"
            )
        self._fading = fading
        self.tag_fading(fading.options)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        options = self._fading.options
        if self.connected_outputs > 1:
            self._tag_noise(0, options.estimate_error * self.code.bit_energy, options.gain_per_chip)
        gains, reported = self._fading.draw(symbols)
        chips = faded_sum(inputs[0], gains)
        return [add_noise(chips, self.noise_var(), self._rng), reported]

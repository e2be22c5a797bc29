"""The flat channels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...channels import Fading, add_noise
from ...codes import Code
from .base import NoiseLevel, Port, SymbolBlock, chip_dtype


class awgn_channel(SymbolBlock, NoiseLevel):
    """Adds white Gaussian noise at a given Eb/N0.

    Args:
        seed: fixes the noise; with None, each run has new noise.
        chip_type: "float" or "complex".
    """

    def __init__(
        self, code: Code, ebn0_db: float, *, seed: int | None = None, chip_type: str = "float"
    ) -> None:
        self.code = code
        self.set_ebn0_db(ebn0_db)
        self._rng = np.random.default_rng(checks.seed(seed))
        chip = Port(chip_dtype(chip_type), 1)
        super().__init__("awgn_channel", [chip], [chip])

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        return [add_noise(inputs[0], self.noise_var(), self._rng)]


class rayleigh_channel(SymbolBlock, NoiseLevel):
    """Takes each user's chips, as `spreader(combine=False)` puts them out, and fades each.

    Output 0 is the noisy complex sum. Output 1, which may stay unconnected, has the K reported
    gains of each symbol. `options` are those of `channels.Fading`.
    """

    def __init__(
        self, code: Code, ebn0_db: float, *, seed: int | None = None, **options: Any
    ) -> None:
        self.code = code
        self.set_ebn0_db(ebn0_db)
        self._fading = Fading(code.users, seed=seed, **options)
        self._rng = np.random.default_rng(self._fading.seed)
        outputs = [Port(np.complex64, code.chips), Port(np.complex64, code.users)]
        inputs = [Port(np.float32, code.users, code.chips)]
        super().__init__("rayleigh_channel", inputs, outputs, optional=1)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        gains, reported = self._fading.draw(symbols)
        chips = (inputs[0] * gains[..., None]).sum(axis=1)
        return [add_noise(chips, self.noise_var(), self._rng), reported]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of a sweep."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import channels, checks
from ..codes import Code, spread

MAX_BLOCK_SYMBOLS = 10_000

_OPTIONS = {
    "awgn": (),
    "rayleigh": ("block_symbols", "common_gain"),
    "multipath": ("block_symbols", "tap_powers_db", "precoded"),
}
CHANNELS = tuple(_OPTIONS)


@dataclass(frozen=True)
class Channel:
    """What happens to the chips before the noise. The receiver knows the gains exactly."""

    name: str = "awgn"
    _: KW_ONLY
    block_symbols: int = 1  # symbols for which the gains or taps hold still: one trial
    common_gain: bool = False  # one gain for all users
    tap_powers_db: tuple[float, ...] = (0.0, 0.0, 0.0)
    precoded: bool = True

    def __post_init__(self) -> None:
        checks.choice("channel", self.name, CHANNELS)
        powers = np.atleast_1d(checks.numeric_array("tap_powers_db", self.tap_powers_db))
        vars(self).update(
            block_symbols=checks.integer("block_symbols", self.block_symbols, 1, MAX_BLOCK_SYMBOLS),
            common_gain=checks.flag("common_gain", self.common_gain),
            tap_powers_db=tuple(checks.number("tap_powers_db", power) for power in powers),
            precoded=checks.flag("precoded", self.precoded),
        )
        for option in fields(self)[1:]:
            value = getattr(self, option.name)
            if option.name not in _OPTIONS[self.name] and value != option.default:
                takers = [name for name, taken in _OPTIONS.items() if option.name in taken]
                raise ValueError(
                    f"{checks.describe(option.name, value)}: applies to the channel "
                    f"{' or '.join(takers)}, not to {self.name}"
                )

    @property
    def options(self) -> dict[str, Any]:
        """Those that apply to this kind of channel."""
        return {option: getattr(self, option) for option in _OPTIONS[self.name]}

    @property
    def has_common_gain(self) -> bool:
        return self.name == "awgn" or self.common_gain

    @property
    def label(self) -> str:
        if self.name == "awgn":
            return "AWGN"
        if self.name == "rayleigh":
            text = "Rayleigh fading" + (", one gain for all users" if self.common_gain else "")
        else:
            text = f"{len(self.tap_powers_db)}-tap multipath, "
            text += "precoded" if self.precoded else "not precoded"
        return text + (f", blocks of {self.block_symbols}" if self.block_symbols > 1 else "")

    def transmit(
        self, code: Code, bits: NDArray[np.uint8], seed: int
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """The chips without noise, and the gains."""
        if self.name == "awgn":
            return spread(code, bits), None
        if self.name == "rayleigh":
            gains, _ = channels.Fading(code.users, seed=seed, **self.options).draw(len(bits))
            return np.ascontiguousarray(channels.superpose(code, bits, gains), np.complex64), gains
        taps = channels.Taps(
            code.users,
            tap_powers_db=self.tap_powers_db,
            block_symbols=self.block_symbols,
            seed=seed,
        ).draw(len(bits))
        chips, gains = channels.through_multipath(code, bits, taps, precoded=self.precoded)
        return np.ascontiguousarray(chips, np.complex64), gains

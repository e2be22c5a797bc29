# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath and precoding. A flowgraph cannot loop, so one source of taps feeds both."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import Taps, add_noise, precode, propagate
from ..channels.multipath import with_previous_chips
from ..codes import AnyCode, check_code
from ..model import checked, checked_or_none
from .base import NoisyBlock, Port, SymbolBlock, chip_dtype


class channel_taps(SymbolBlock):
    """Puts out a vector of taps for each user and symbol. `options`: see `channels.Taps`."""

    def __init__(self, code: AnyCode, **options: Any) -> None:
        self._taps = Taps(check_code(code).users, **options)
        super().__init__("channel_taps", [], [Port(np.complex64, code.users, self._taps.paths)])
        self.tag_fading(self._taps.fading.options)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        return [self._taps.draw(symbols)]


class precoder(SymbolBlock):
    """Takes each user's chips and taps, and puts out its L + paths - 1 chips to send.

    Output 1, which may stay unconnected, has the K gains that the receiver will see. The limits
    are as for `channels.precode`.
    """

    def __init__(
        self,
        code: AnyCode,
        *,
        paths: int = 3,
        power_control_db: float | None = None,
        peak_limit_db: float | None = None,
        modulation: str = "bpsk",
        spread_phases: bool | None = None,
    ) -> None:
        users, paths = check_code(code).users, checked("paths", paths)
        self._limits: dict[str, Any] = {
            "power_control_db": checked_or_none("power_control_db", power_control_db),
            "peak_limit_db": checked_or_none("peak_limit_db", peak_limit_db),
            "spread_phases": checks.flag_or_none("spread_phases", spread_phases),
        }
        inputs = [
            Port(chip_dtype(code, modulation), users, code.chips),
            Port(np.complex64, users, paths),
        ]
        outputs = [Port(np.complex64, users, code.chips + paths - 1), Port(np.complex64, users)]
        super().__init__("precoder", inputs, outputs, optional=1)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        return precode(inputs[0], inputs[1], **self._limits)


class multipath_channel(NoisyBlock):
    """Takes each user's chips and taps, and puts out the L noisy chips of their sum.

    Args:
        precoded: the chips come from a precoder. If False they come from
            `spreader(combine=False)`, and output 1, which may stay unconnected, has the first taps,
            with the tag "noise_var".
    """

    def __init__(
        self,
        code: AnyCode,
        ebn0_db: float,
        *,
        paths: int = 3,
        precoded: bool = True,
        seed: int | None = None,
        modulation: str = "bpsk",
        rate: float = 1,
    ) -> None:
        self._set_level(code, ebn0_db, modulation, rate)
        users, paths = code.users, checked("paths", paths)
        self._precoded = checks.flag("precoded", precoded)
        self._rng = np.random.default_rng(checks.seed(seed))
        self._before = np.zeros((users, paths - 1), np.float32)
        self._symbols, self._echo_sum, self._echo_power = 0, 0.0, 0.0
        outputs = [Port(np.complex64, code.chips)]
        if precoded:
            sent = Port(np.complex64, users, code.chips + paths - 1)
        else:
            sent = Port(chip_dtype(code, modulation), users, code.chips)
            outputs.append(Port(np.complex64, users))
        inputs = [sent, Port(np.complex64, users, paths)]
        super().__init__("multipath_channel", inputs, outputs, optional=len(outputs) - 1)

    def _tag_echoes(self, taps: NDArray[Any]) -> None:
        """The taps' mean powers are measured: anew whenever the number of symbols has doubled."""
        powers = np.nan_to_num(np.abs(taps[..., 1:]) ** 2, posinf=0)
        for symbol, power in enumerate(powers.sum(axis=2, dtype=float).mean(axis=1).tolist()):
            self._echo_sum += power
            self._symbols += 1
            if (has_doubled := self._symbols.bit_count() == 1) or not symbol:
                if has_doubled:
                    self._echo_power = self._echo_sum / self._symbols
                energy = self._echo_power * self.code.bit_energy
                self._tag_noise(symbol * self.code.users, energy)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        sent, taps = inputs
        if self.connected_outputs > 1:
            self._tag_echoes(taps)
        if not self._precoded:
            sent = with_previous_chips(sent, self._before)
            self._before = sent[-1, :, self.code.chips :].copy()
        return [add_noise(propagate(sent, taps), self.noise_var(), self._rng), taps[..., 0]]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath and precoding. A flowgraph cannot loop, so one source of taps feeds both."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import Taps, add_noise, precode, propagate, subcarrier_gains
from ..channels.frames import check_prefix
from ..channels.multipath import with_previous_chips
from ..codes import AnyCode, check_code
from ..model import checked, checked_or_none
from .base import NoisyBlock, Port, SymbolBlock, chip_dtype

_GAINS_AT_ONCE = 2**20  # of all subcarriers: 16 MB


class channel_taps(SymbolBlock):
    """Puts out a vector of taps for each user, antenna and symbol.

    Args:
        paths: the length of a vector, which zeros fill; None for as many as there are taps.
        options: see `channels.Taps`.
    """

    def __init__(self, code: AnyCode, *, paths: int | None = None, **options: Any) -> None:
        self._taps = taps = Taps(check_code(code).users, **options)
        self._paths = checked_or_none("paths", paths) or taps.paths
        if self._paths < taps.paths:
            raise ValueError(f"paths={paths}: must be at least this channel's {taps.paths} taps")
        vectors = taps.fading.options.antennas * code.users
        super().__init__("channel_taps", [], [Port(np.complex64, vectors, self._paths)])
        self.tag_fading(taps.fading.options)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        taps = self._taps.draw(symbols).reshape(-1, self._taps.paths)
        return [np.pad(taps, ((0, 0), (0, self._paths - self._taps.paths)))]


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
        antennas: as many as Channel Taps has. A symbol has L chips from each in turn.
        subcarriers: puts the stream's chip n on subcarrier n mod this. There are then no echoes,
            and output 1 has a gain for each chip.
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
        antennas: int = 1,
        subcarriers: int | None = None,
    ) -> None:
        self._set_level(code, ebn0_db, modulation, rate)
        users, paths = code.users, checked("paths", paths)
        self._precoded = checks.flag("precoded", precoded)
        self._rng = np.random.default_rng(checks.seed(seed))
        self._before = np.zeros((users, paths - 1), np.float32)
        self._symbols, self._echo_sum, self._echo_power = 0, 0.0, 0.0
        self._antennas, self._next_chip = checked("antennas", antennas), 0
        self._subcarriers = checked_or_none("subcarriers", subcarriers)
        if precoded and (self._antennas > 1 or subcarriers):
            raise ValueError(
                f"antennas={antennas} and subcarriers={subcarriers}: precoding is for one antenna, "
                "without subcarriers, so give precoded=False"
            )
        check_prefix(paths, self._subcarriers or paths)
        outputs = [Port(np.complex64, self._antennas * code.chips)]
        if precoded:
            sent = Port(np.complex64, users, code.chips + paths - 1)
        else:
            sent = Port(chip_dtype(code, modulation), users, code.chips)
            rows = self._antennas * (code.chips if subcarriers else 1)
            outputs.append(Port(np.complex64, rows * users))
        inputs = [sent, Port(np.complex64, self._antennas * users, paths)]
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
                self._tag_noise(symbol * self._outputs[1], energy)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        sent, taps = inputs[0], inputs[1].reshape(symbols, self._antennas, self.code.users, -1)
        if self._subcarriers:
            gains = self._gains_on_subcarriers(taps, self._subcarriers)
            heard = np.einsum("salk,skl->sal", gains, sent)
        else:
            if self.connected_outputs > 1:
                self._tag_echoes(inputs[1])
            if not self._precoded:
                sent = with_previous_chips(sent, self._before)
                self._before = sent[-1, :, self.code.chips :].copy()
            heard, gains = propagate(sent, taps), taps[..., 0]
        return [add_noise(heard, self.noise_var(), self._rng), gains]

    def _gains_on_subcarriers(self, taps: NDArray[Any], subcarriers: int) -> NDArray[Any]:
        """(symbols, antennas, L, K)."""
        chips = self._next_chip + np.arange(len(taps) * self.code.chips)
        self._next_chip += chips.size
        places = (chips % subcarriers).reshape(len(taps), 1, 1, -1)
        step = max(1, _GAINS_AT_ONCE // (subcarriers * self._inputs[1]))
        parts = (slice(first, first + step) for first in range(0, len(taps), step))
        gains = [
            np.take_along_axis(subcarrier_gains(taps[part], subcarriers), places[part], axis=3)
            for part in parts
        ]
        return np.concatenate(gains).swapaxes(2, 3)

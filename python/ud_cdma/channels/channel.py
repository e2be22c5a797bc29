# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel on arrays: for symbols and their gains, or for whole frames and their taps."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from ..codes import AnyCode, spread
from .awgn import interference_variance
from .fading import FADING_OPTIONS, Fading, Gains, superpose, user_powers_db
from .frames import check_sent, through_taps
from .multipath import through_multipath
from .options import AUTO, PRECODING, ChannelOptions
from .options import BASIC_OPTIONS as BASIC_OPTIONS
from .taps import taps_of


class Channel(ChannelOptions):
    """What happens to the chips before the noise: "awgn", "rayleigh" or "multipath".

    `ChannelOptions` has the keywords.
    """

    @property
    def has_common_gain(self) -> bool:
        equal_powers = not self.near_far_db and len(set(self.powers_db or [0])) == 1
        return equal_powers and (
            self.name == "awgn" or (self.common_gain and not self.gain_per_chip)
        )

    @property
    def paths(self) -> int:
        """How many taps `apply` gives."""
        return self.line.paths

    def tap_powers(self) -> NDArray[np.float64]:
        """The mean power of each, for a user at 0 dB."""
        return self.line.mean_powers()

    @property
    def has_echoes(self) -> bool:
        return not self.precoded and self.paths > 1

    def interference(
        self, code: AnyCode, *, modulation: str = "bpsk", activity: float = 1
    ) -> float:
        """The variance, per real dimension, of what the gains of `transmit` leave unexplained.

        That is the estimate's error, or the echoes. A receiver adds it to its `noise_var`.
        `activity` is the share of the users who send.
        """
        energies = np.mean(np.abs(code.sent(modulation)) ** 2, axis=1).sum(axis=0)
        if self.has_echoes:
            unexplained = self.tap_powers()[1:].sum() * 10 ** (
                self._user_powers_db(code.users) / 10
            )
        else:
            unexplained = self.estimate_error * self._shrinkage(code.users)
        energy = float(np.mean(energies * unexplained))
        return interference_variance(code, energy, self.gain_per_chip, activity)

    def _shrinkage(self, users: int) -> NDArray[np.float32]:
        """P / (P + e), for each user's mean power P.

        This multiple of an estimate is the nearest to the gain, and is off by e P / (P + e).
        """
        powers = 10 ** (self._user_powers_db(users) / 10)
        if self.power_control_db is not None:  # deep fades aside, which hardly move the optimum
            powers = np.minimum(1, powers * 10 ** (self.power_control_db / 10))
        return np.asarray(powers / (powers + self.estimate_error), np.float32)

    def entries(self, code: AnyCode) -> int:
        """How many numbers its largest array holds for each symbol, the chips aside."""
        each_chip = self.name == "multipath" or self.gain_per_chip or self.frame_options
        return self.antennas * code.users * (max(code.chips, self.paths) if each_chip else 1)

    def _user_powers_db(self, users: int) -> NDArray[np.float64]:
        return user_powers_db(self.powers_db, users) + np.linspace(0, self.near_far_db, users)

    def apply(
        self, sent: ArrayLike, seed: int | None = None, *, symbol_chips: int
    ) -> tuple[Gains, Gains]:
        """What is heard of frames, without noise, and the true taps. Nothing is precoded.

        `sent` is (frames, K, n), as from `receiver.Frame.chips`, and `symbol_chips` is the code's
        L. It gives (frames, antennas, n), and taps of shape (frames, steps, antennas, K, paths).
        Taps that hold for a frame have one step, and others one for each symbol or OFDM symbol.
        Each frame has new delays and carrier offsets.
        """
        chips, seed, line = check_sent(sent), checks.seed(seed), self.line
        if self.is_own:
            raise ValueError(f"channel={self.name!r}: only a sweep looks up a channel of your own")
        self.check_has_taps()
        frames, users, length = chips.shape
        step = self.subcarriers or checks.integer("symbol_chips", symbol_chips, 1)
        frame_symbols = -(-length // checks.integer("symbol_chips", symbol_chips, 1))
        fade = self.fade_symbols(frame_symbols)
        changes = self.carrier_offset or (self.name != "awgn" and fade < frame_symbols)
        starts = np.arange(0, length if changes else 1, step) / symbol_chips  # in symbols
        symbols = np.arange(frames)[:, None] * frame_symbols + starts.astype(int)
        gains = self._path_gains(users, _aligned(symbols.ravel(), frame_symbols, fade), fade, seed)
        weights, offsets = line.draw_users((frames, users), seed)
        cycles = starts[:, None] * offsets[:, None] if self.carrier_offset else None
        taps = taps_of(gains.reshape(*symbols.shape, *gains.shape[1:]), weights, cycles)
        return through_taps(chips, taps, symbol_chips, self.subcarriers), taps

    def check_has_taps(self) -> None:
        for option in ("gain_per_chip", "estimate_error", *PRECODING * (self.name == "multipath")):
            if option in self.options:
                raise ValueError(
                    f"{checks.describe(option, self.options[option])}: is for a receiver that is "
                    "told flat gains, not for one that estimates or equalises taps"
                )

    def for_pilots(self) -> Channel:
        """Without what pilots rule out: precoding, and fades that are new for each symbol."""
        if self.name == "awgn" or self.is_own:
            return self
        self.check_has_taps()
        fade = AUTO if self.block_symbols == 1 else self.block_symbols
        return replace(self, block_symbols=fade, precoded=self.name != "multipath")

    def _path_gains(self, users: int, symbols: NDArray[np.intp], fade: int, seed: int) -> Gains:
        """(symbols, antennas, K, delays), at the symbols with these numbers."""
        delays = len(self.line.delays)
        if self.name == "awgn":
            amplitudes = 10 ** (self._user_powers_db(users).astype(np.float32) / 20)
            gains: NDArray[Any] = np.tile(amplitudes, (len(symbols), 1))
        else:
            gains = self._fading(users, delays, fade, seed).at(symbols)[0]
        return gains.reshape(len(symbols), self.antennas, users, delays)

    def _fading(self, users: int, delays: int, fade: int, seed: int, chips: int = 1) -> Fading:
        options = {name: getattr(self, name) for name in FADING_OPTIONS}
        options |= {"block_symbols": fade, "powers_db": self._user_powers_db(users).repeat(delays)}
        if self.name == "multipath":
            options["power_control_db"] = None  # it is the precoder's
        return Fading(users * delays, seed=seed, chips=chips, **options)

    def transmit(
        self,
        code: AnyCode,
        bits: NDArray[np.uint8],
        seed: int,
        *,
        modulation: str = "bpsk",
        active: NDArray[np.bool_] | None = None,
        frame_symbols: int = 1,
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """The chips without noise, and the gains that the receiver is told: None if all are 1.

        `active`, (symbols, K), silences users. The gains that are told do not show it. Each frame
        of `frame_symbols` starts with a fade, or lies within one.
        """
        if self.has_only_taps:
            raise ValueError(f"{self!r} has taps for an equaliser, not gains: use its apply()")
        if self.name == "awgn" and not self.options and active is None:
            return spread(code, bits, modulation=modulation), None
        fade = self.fade_symbols(frame_symbols)
        symbols = _aligned(np.arange(len(bits)), frame_symbols, fade)
        if self.name == "multipath":
            gains = self._path_gains(code.users, symbols, fade, seed)
            chips, told = through_multipath(
                code,
                bits,
                taps_of(gains, self.line.weights(np.zeros(())), None)[:, 0],
                precoded=self.precoded,
                modulation=modulation,
                active=active,
                **{name: getattr(self, name) for name in PRECODING},
            )
            return np.ascontiguousarray(chips, np.complex64), told
        if self.name == "awgn":
            gains = told = self._path_gains(code.users, symbols, fade, seed)[:, 0, :, 0]
        else:
            gains, told = self._fading(code.users, 1, fade, seed, code.chips).at(symbols)
            if self.estimate_error:
                told = told * self._shrinkage(code.users)
        if active is not None:
            gains = silenced(gains, active)
        chips = superpose(code, bits, gains, modulation=modulation)
        is_real = (
            self.name == "awgn" and not code.is_complex and model.modulation(modulation).axes == 1
        )
        return np.ascontiguousarray(chips.real if is_real else chips), told


def silenced(gains: NDArray[Any], active: NDArray[np.bool_]) -> NDArray[Any]:
    """Gains of shape (symbols, ..., K), with 0 for the users who are not `active`, (symbols, K)."""
    return gains * np.expand_dims(active, tuple(range(1, gains.ndim - 1)))


def _aligned(symbols: NDArray[np.intp], frame: int, fade: int) -> NDArray[np.intp]:
    """The symbols' numbers in a stream of whole fades, as a frame cuts its last fade short."""
    if fade % frame == 0 or frame % fade == 0:
        return symbols
    frames, within = np.divmod(symbols, frame)
    return np.asarray(frames * (-(-frame // fade) * fade) + within)

# SPDX-License-Identifier: GPL-3.0-or-later
"""One description of a channel, with every option of the channel blocks."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks, model
from ..codes import AnyCode, spread
from .awgn import interference_variance
from .fading import FADING_OPTIONS, Fading, FadingOptions, superpose, user_powers_db
from .multipath import Taps, through_multipath

_PRECODING = ("power_control_db", "peak_limit_db", "spread_phases")
_OPTIONS = {  # in the order of a heading
    "awgn": ("powers_db", "near_far_db"),
    "rayleigh": ("block_symbols", *FADING_OPTIONS, "near_far_db"),
    "multipath": ("block_symbols", "tap_powers_db", "precoded", "doppler", *_PRECODING),
}
FRAME = "frame"
CHANNELS = tuple(_OPTIONS)
BASIC_OPTIONS = ("block_symbols", "common_gain", "tap_powers_db", "precoded")  # always stated


@dataclass(frozen=True)
class Channel(FadingOptions):
    """What happens to the chips before the noise: "awgn", "rayleigh" or "multipath".

    The options are those of `FadingOptions`, `Taps` and `precode`, and:

    Args:
        block_symbols: may also be "frame", for one fade to each frame of a sweep.
        precoded: whether each user undoes its own multipath.
        near_far_db: the users' powers rise evenly in dB, from 0 for the first to this for the last.
    """

    name: str = "awgn"
    _: KW_ONLY
    block_symbols: int | str = 1  # type: ignore[assignment]
    near_far_db: float = 0.0
    tap_powers_db: tuple[float, ...] = (0.0, 0.0, 0.0)
    precoded: bool = True
    peak_limit_db: float | None = None
    spread_phases: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for option, default in CHANNEL_OPTIONS.items():
            if (value := getattr(self, option)) == default:
                continue
            given = checks.describe(option, value)
            if option not in _OPTIONS[self.name]:
                takers = " or ".join(name for name in CHANNELS if option in _OPTIONS[name])
                raise ValueError(f"{given}: applies to the channel {takers}, not to {self.name}")
            if option in _PRECODING and not self.precoded:
                raise ValueError(f"{given}: is the precoder's, and precoded=False")
            if option == "near_far_db" and self.powers_db:
                raise ValueError(f"{given}: sets the users' powers, as powers_db does; give one")

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return f"Channel({self.name!r}{options})"

    def _checked(self, name: str, value: Any) -> Any:
        if name == "name":
            return checks.choice("channel", value, CHANNELS)
        if name != "block_symbols" or not isinstance(value, str):
            return super()._checked(name, value)
        if value.strip().lower() != FRAME:
            raise ValueError(f"{checks.describe(name, value)}: must be a whole number, or {FRAME}")
        return FRAME

    @property
    def options(self) -> dict[str, Any]:
        """The basic options of this kind of channel, and the others that are in use."""
        return {
            name: getattr(self, name)
            for name in _OPTIONS[self.name]
            if name in BASIC_OPTIONS or getattr(self, name) != CHANNEL_OPTIONS[name]
        }

    @property
    def has_common_gain(self) -> bool:
        equal_powers = not self.near_far_db and len(set(self.powers_db or [0])) == 1
        return equal_powers and (
            self.name == "awgn" or (self.common_gain and not self.gain_per_chip)
        )

    def fade_symbols(self, frame_symbols: int = 1) -> int:
        """How long the gains hold still. A fade that is longer than a frame lasts whole frames."""
        if isinstance(self.block_symbols, str):
            return frame_symbols
        return min(self.block_symbols, frame_symbols) * -(-self.block_symbols // frame_symbols)

    def phrases(self, frame_symbols: int = 1) -> dict[str, str]:
        """All of it in words, for a heading: a phrase for "channel", and for each option in use."""
        fade = self.fade_symbols(frame_symbols)
        length = f"{fade:,} symbol{'s' * (fade > 1)}"
        if frame_symbols > 1 and fade >= frame_symbols:
            length = f"{fade // frame_symbols:,} frame{'s' * (fade > frame_symbols)}"
        kinds = {
            "awgn": "AWGN",
            "rayleigh": f"{self.distribution} fading",
            "multipath": "multipath",
        }
        words = {
            "block_symbols": f"gains held for {length}",
            "common_gain": "one gain for all users" if self.common_gain else "a gain for each user",
            "tap_powers_db": f"taps at {_listed(self.tap_powers_db)} dB",
            "precoded": "precoded" if self.precoded else "not precoded",
            "powers_db": f"users at {_listed(self.powers_db or ())} dB",
        }
        return {"channel": kinds[self.name]} | {
            name: words.get(name) or checks.describe(name, value)
            for name, value in self.options.items()
        }

    @property
    def has_echoes(self) -> bool:
        return not self.precoded and len(self.tap_powers_db) > 1

    def interference(
        self, code: AnyCode, *, modulation: str = "bpsk", activity: float = 1
    ) -> float:
        """The variance, per real dimension, of what the gains of `transmit` leave unexplained.

        That is the estimate's error, or the echoes. A receiver adds it to its `noise_var`.
        `activity` is the share of the users who send.
        """
        energies = np.mean(np.abs(code.sent(modulation)) ** 2, axis=1).sum(axis=0)
        if self.has_echoes:
            powers = 10 ** (np.array(self.tap_powers_db) / 10)
            unexplained = powers[1:].sum() / powers.sum()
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
        each_chip = self.name == "multipath" or self.gain_per_chip
        return self.antennas * code.users * (code.chips if each_chip else 1)

    def _user_powers_db(self, users: int) -> NDArray[np.float64]:
        return user_powers_db(self.powers_db, users) + np.linspace(0, self.near_far_db, users)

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
        fade = self.fade_symbols(frame_symbols)
        drawn, kept = _aligned(len(bits), frame_symbols, fade)
        if self.name == "multipath":
            timing: dict[str, Any] = {"block_symbols": fade, "doppler": self.doppler}
            limits = {name: getattr(self, name) for name in _PRECODING}
            taps = Taps(code.users, tap_powers_db=self.tap_powers_db, seed=seed, **timing)
            chips, told = through_multipath(
                code,
                bits,
                taps.draw(drawn)[kept],
                precoded=self.precoded,
                modulation=modulation,
                active=active,
                **limits,
            )
            return np.ascontiguousarray(chips, np.complex64), told
        if self.name == "awgn" and not self.options and active is None:
            return spread(code, bits, modulation=modulation), None
        powers_db = self._user_powers_db(code.users)
        if self.name == "awgn":
            gains = told = np.tile(10 ** (powers_db.astype(np.float32) / 20), (len(bits), 1))
        else:
            options = {name: getattr(self, name) for name in FADING_OPTIONS}
            options |= {"block_symbols": fade, "powers_db": powers_db}
            fading = Fading(code.users, seed=seed, chips=code.chips, **options)
            gains, told = (each[kept] for each in fading.draw(drawn))
            if self.estimate_error:
                told = told * self._shrinkage(code.users)
        if active is not None:
            gains = silenced(gains, active)
        chips = superpose(code, bits, gains, modulation=modulation)
        is_real = (
            self.name == "awgn" and not code.is_complex and model.modulation(modulation).axes == 1
        )
        return np.ascontiguousarray(chips.real if is_real else chips), told


CHANNEL_OPTIONS: dict[str, Any] = {
    each.name: each.default for each in fields(Channel) if each.kw_only
}
"""With their defaults."""


def silenced(gains: NDArray[Any], active: NDArray[np.bool_]) -> NDArray[Any]:
    """Gains of shape (symbols, ..., K), with 0 for the users who are not `active`, (symbols, K)."""
    return gains * np.expand_dims(active, tuple(range(1, gains.ndim - 1)))


def _aligned(symbols: int, frame: int, fade: int) -> tuple[int, Any]:
    """For how many symbols to draw gains, and which to keep: a frame cuts its last fade short."""
    if fade % frame == 0 or frame % fade == 0:
        return symbols, slice(None)
    padded = -(-frame // fade) * fade
    frames, within = np.divmod(np.arange(symbols), frame)
    return -(-symbols // frame) * padded, frames * padded + within


def _listed(values: Any) -> str:
    return " ".join(f"{value:g}" for value in values)

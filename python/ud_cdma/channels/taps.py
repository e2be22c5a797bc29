# SPDX-License-Identifier: GPL-3.0-or-later
"""The one model behind every dispersive channel: paths at any delays become taps a chip apart.

    tap p = exp(2j pi f t) * sum over paths of gain * pulse(p - lead - path's delay - user's delay)

f is the user's carrier offset, and the pulse is that of a chip after the matched filter.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..model import PARAMETERS, checked
from .fading import Fading, Gains, db_list
from .profiles import PROFILES

MAX_PATHS = int(PARAMETERS["paths"].high)
EQUAL_TAPS_DB = (0.0, 0.0, 0.0)
DELAY_SPREAD = 1.0
ROLL_OFF = 0.35  # of the raised cosine, as on the radio link
_REACH = 2  # chips either side of the pulse's peak, which hold over 99% of its samples' energy
_DELAYS_AVERAGED = 64  # in `mean_powers`


def pulse(chips: NDArray[Any]) -> NDArray[np.float64]:
    """The raised cosine, in a form without poles, and cut at `_REACH`."""
    window = np.pi / 4 * (np.sinc(ROLL_OFF * chips + 0.5) + np.sinc(ROLL_OFF * chips - 0.5))
    return np.where(np.abs(chips) < _REACH, np.sinc(chips) * window, 0)


def profile_name(profile: Any) -> str | None:
    if profile is None:
        return None
    name = profile.strip().lower() if isinstance(profile, str) else profile
    return checks.choice("profile", name, PROFILES)


class DelayLine:
    """The paths' delays and mean powers, and how far users may be off. Options as for `Taps`."""

    def __init__(
        self,
        *,
        tap_powers_db: ArrayLike = EQUAL_TAPS_DB,
        profile: str | None = None,
        delay_spread: float = DELAY_SPREAD,
        max_delay: float = 0.0,
        carrier_offset: float = 0.0,
    ) -> None:
        self.delays, self.powers_db = _paths(tap_powers_db, profile_name(profile), delay_spread)
        self.max_delay = checked("max_delay", max_delay)
        self.carrier_offset = checked("carrier_offset", carrier_offset)
        self._is_on_chips = not self.max_delay and not (self.delays % 1).any()
        self.lead = 0 if self._is_on_chips else _REACH - 1  # taps before that of no delay
        self.paths = math.ceil(self.delays.max() + self.max_delay) + 2 * self.lead + 1
        if self.paths > MAX_PATHS:
            raise ValueError(
                f"max_delay={self.max_delay:g} after paths of up to {self.delays.max():g} chips "
                f"makes {self.paths} taps: at most {MAX_PATHS} are allowed"
            )

    def draw_users(
        self, shape: tuple[int, ...], seed: int
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """For users in an array of this shape: their `weights`, and their carrier offsets."""
        delays, offsets = np.random.default_rng([seed, 3]).random((2, *shape))
        weights = self.weights(delays * self.max_delay if self.max_delay else np.zeros(()))
        return weights, (2 * offsets - 1) * self.carrier_offset

    def weights(self, user_delays: NDArray[Any]) -> NDArray[np.float32]:
        """(..., delays, paths): from gains of power 1 to taps whose mean powers add up to 1."""
        times = np.arange(self.paths) - self.lead - self.delays[:, None]
        shapes = times == 0 if self._is_on_chips else pulse(times - user_delays[..., None, None])
        weights = shapes * 10 ** (np.array(self.powers_db)[:, None] / 20)
        return np.asarray(weights / np.linalg.norm(weights, axis=(-2, -1), keepdims=True), "f4")

    def mean_powers(self) -> NDArray[np.float64]:
        """Of each tap, over the fading and the users' delays."""
        delays = (np.arange(_DELAYS_AVERAGED) + 0.5) / _DELAYS_AVERAGED * self.max_delay
        powers = self.weights(delays).astype(float) ** 2
        return np.asarray(powers.sum(axis=-2).reshape(-1, self.paths).mean(axis=0))


def _paths(
    tap_powers_db: ArrayLike, profile: str | None, delay_spread: float
) -> tuple[NDArray[np.float64], tuple[float, ...]]:
    """Their delays in chips, and their powers in dB."""
    given, spread = (
        checks.describe("tap_powers_db", tap_powers_db),
        checked("delay_spread", delay_spread),
    )
    if not 1 <= checks.numeric_array("tap_powers_db", tap_powers_db).size <= MAX_PATHS:
        raise ValueError(f"{given}: must list 1 to {MAX_PATHS} values in dB")
    powers_db = db_list("tap_powers_db", tap_powers_db)
    if profile is None:
        if spread != DELAY_SPREAD:
            raise ValueError(f"delay_spread={spread:g}: needs a profile: {', '.join(PROFILES)}")
        return np.arange(len(powers_db), dtype=float), powers_db
    if powers_db != EQUAL_TAPS_DB:
        raise ValueError(f"{given}: sets the paths, as profile={profile!r} does; give one")
    delays, powers_db = zip(*PROFILES[profile], strict=True)
    return np.array(delays) * spread, powers_db


def taps_of(gains: Gains, weights: NDArray[Any], cycles: NDArray[Any] | None) -> Gains:
    """(..., steps, antennas, K, paths), from the paths' gains, (..., steps, antennas, K, delays).

    `weights` is (delays, paths) or (..., K, delays, paths). `cycles`, (..., steps, K), is how far
    each carrier has turned.
    """
    *_, steps, antennas, users, delays = gains.shape
    by_user = np.moveaxis(gains, -2, -4).reshape(*gains.shape[:-4], users, steps * antennas, delays)
    taps = (by_user @ weights).reshape(*by_user.shape[:-2], steps, antennas, weights.shape[-1])
    taps = np.moveaxis(taps, -4, -2)
    if cycles is not None:
        taps = taps * np.exp(2j * np.pi * cycles)[..., None, :, None]
    return np.ascontiguousarray(taps, np.complex64)


class Taps:
    """A stream of Rayleigh taps, one chip apart, whose mean powers add up to 1 for each user.

    Args:
        tap_powers_db: the relative power of each path, if they are one chip apart.
        profile: or "tdl-a", "tdl-b" or "tdl-c", with an RMS `delay_spread` in chips.
        max_delay: each user is late by a time of its own, uniform from 0 to this many chips.
        carrier_offset: each user's is uniform within this either way, over the symbol rate.

    The others are as for `Fading`. The users' delays and offsets hold for the whole stream.
    """

    def __init__(
        self,
        users: int,
        *,
        antennas: int = 1,
        block_symbols: int = 1,
        doppler: float = 0.0,
        seed: int | None = None,
        **line: Any,
    ) -> None:
        self.line = DelayLine(**line)
        self.users, self.paths = checks.integer("users", users, 1), self.line.paths
        self.powers_db = self.line.powers_db
        self.fading = Fading(
            self.users * len(self.powers_db),
            seed=seed,
            antennas=antennas,
            block_symbols=block_symbols,
            doppler=doppler,
        )
        self._weights, self._offsets = self.line.draw_users((self.users,), self.fading.seed)
        self._symbols = 0

    def draw(self, symbols: int) -> Gains:
        """The next symbols' taps: (symbols, users, paths), or (symbols, antennas, users, paths)."""
        gains, antennas = self.fading.draw(symbols)[0], self.fading.options.antennas
        times = self._symbols + np.arange(len(gains))
        self._symbols += len(gains)
        cycles = np.outer(times, self._offsets) if self.line.carrier_offset else None
        gains = gains.reshape(len(gains), antennas, self.users, len(self.powers_db))
        taps = taps_of(gains, self._weights, cycles)
        return taps[:, 0] if antennas == 1 else taps

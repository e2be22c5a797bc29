# SPDX-License-Identifier: GPL-3.0-or-later
"""Flat fading: one complex gain for each user and symbol.

Arrays, sweeps and the Python blocks all use this. It is also the reference of the C++ blocks'
lib/core/channel/fading.cc.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import AnyCode, Code
from ..codes.spreading import modulate, spread_apart
from ..model import PARAMETERS, checked
from .awgn import complex_normal

Gains = NDArray[np.complex64]

# Of a Doppler process. A sum of N rays has E|h|^4 = 2 - 1/N, so within 2% of Rayleigh's 2.
_RAYS = 32
_RUN = 32  # steps that `_sum_of_rays` gets from one exponential
_PROCESSES_AT_ONCE = 64  # their turns take 1 MB


@dataclass(frozen=True, kw_only=True)
class FadingOptions:
    """The options of fading, for arrays, blocks, sweeps, the command line and Companion.

    `model.parameters` has their ranges and help. They are in the order of C++'s `fading_options`.

    Args:
        common_gain: all users fade together, not independently.
        block_symbols: the gains hold still for this many symbols.
        doppler: the greatest Doppler shift over the symbol rate; 0 for independent draws.
        power_control_db: each user inverts its gain, boosting by at most this; None for off.
        rician_k: the power of a steady path, of phase 0, over that of the scattered ones.
        powers_db: each user's mean power, for near and far users; None for 0 dB.
        estimate_error: E|e|^2 of the error on the reported gains.
        antennas: at the receiver; each fades independently.
        gain_per_chip: so does each chip, as on subcarriers.
    """

    common_gain: bool = False
    block_symbols: int = 1
    doppler: float = 0.0
    power_control_db: float | None = None
    rician_k: float = 0.0
    powers_db: tuple[float, ...] | None = None
    estimate_error: float = 0.0
    antennas: int = 1
    gain_per_chip: bool = False

    def __post_init__(self) -> None:
        for option in fields(self):
            if (value := getattr(self, option.name)) is not option.default:
                vars(self)[option.name] = self._checked(option.name, value)

    def _checked(self, name: str, value: Any) -> Any:
        if name not in PARAMETERS:
            return checks.flag(name, value)
        return db_list(name, value) if name.endswith("powers_db") else checked(name, value)

    @property
    def distribution(self) -> str:
        return "Rician" if self.rician_k else "Rayleigh"

    def for_cpp(self) -> tuple[Any, ...]:
        """The arguments of C++'s `fading_options`."""
        return tuple((asdict(self) | {"powers_db": self.powers_db or ()}).values())


FADING_OPTIONS = tuple(option.name for option in fields(FadingOptions))


def rayleigh_gains(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
    """Independent complex Gaussian gains h, with E|h|^2 = 1. So |h| is Rayleigh distributed."""
    return complex_normal(shape, rng) * 0.5**0.5


class Fading:
    """A stream of gains with E|h|^2 = 1, the same for one seed however it is drawn.

    `options` are those of `FadingOptions`. With `gain_per_chip`, give the code's `chips` too.
    """

    def __init__(
        self, users: int, *, seed: int | None = None, chips: int | None = None, **options: Any
    ) -> None:
        users = checks.integer("users", users, 1)
        self.options = given = FadingOptions(**options)
        self._amplitudes = 10 ** (user_powers_db(given.powers_db, users) / 20)
        self.shape: tuple[int, ...] = (users,) if given.antennas == 1 else (given.antennas, users)
        if given.gain_per_chip:
            self.shape = given.antennas, checks.integer("chips", chips, 1, 256), users
        self._rows = math.prod(self.shape[:-1])
        if given.power_control_db is not None and self._rows > 1:
            raise ValueError(
                f"power_control_db={given.power_control_db:g}: a user can invert only one gain: "
                "use one antenna, and no gain_per_chip"
            )
        self.seed = checks.seed(seed)
        self._gain_rng, self._error_rng = (np.random.default_rng([self.seed, n]) for n in (1, 2))
        self._processes = self._rows * (1 if given.common_gain else users)
        self._symbols = self._blocks = 0
        self._held = np.zeros((2, 1, self._rows, users), np.complex64)
        if given.doppler:  # Clarke's model: rays from evenly spread directions, with random phases
            turn = self._gain_rng.random((self._processes, 1))
            self._shifts = given.doppler * np.cos(np.pi * (np.arange(_RAYS) + turn) / _RAYS)
            self._phases = self._gain_rng.random((self._processes, _RAYS))

    def draw(self, symbols: int) -> tuple[Gains, Gains]:
        """The true gains of the next symbols and the reported ones, as `detect` takes them.

        Each is (symbols, users), (symbols, antennas, users) or (symbols, antennas, chips, users).
        """
        length = self.options.block_symbols
        start = self._symbols
        self._symbols += checks.integer("symbols", symbols, 0)
        held = self._blocks - 1  # the block that the last call ended in
        blocks = np.concatenate([self._held, self._new_blocks(-(-self._symbols // length))], axis=1)
        self._held = blocks[:, -1:].copy()
        return self._taken(blocks, np.arange(start, self._symbols) // length - held)

    def at(self, symbols: NDArray[np.intp]) -> tuple[Gains, Gains]:
        """In place of `draw`, on a new stream: the gains of only the symbols with these numbers."""
        blocks = symbols // self.options.block_symbols
        return self._taken(self._new_blocks(int(blocks.max(initial=-1)) + 1), blocks)

    def _taken(self, blocks: Gains, numbers: NDArray[np.intp]) -> tuple[Gains, Gains]:
        true, reported = blocks.take(
            numbers, axis=1
        )  # contiguous, or each detector would copy them
        return true.reshape(-1, *self.shape), reported.reshape(-1, *self.shape)

    def _new_blocks(self, end: int) -> Gains:
        options, start, self._blocks = self.options, self._blocks, end
        if options.doppler:
            scattered = _sum_of_rays(self._shifts * options.block_symbols, self._phases, start, end)
        else:
            scattered = rayleigh_gains((end - start, self._processes), self._gain_rng)
        shape = end - start, self._rows, self._processes // self._rows
        gains = (scattered.reshape(shape) + options.rician_k**0.5) / (1 + options.rician_k) ** 0.5
        gains = gains * self._amplitudes
        if options.power_control_db is not None:
            gains = np.minimum(1, np.abs(gains) * 10 ** (options.power_control_db / 20))
        reported = gains
        if options.estimate_error:
            errors = complex_normal(shape, self._error_rng)
            reported = gains + errors * (options.estimate_error / 2) ** 0.5
        return np.array([gains, reported], np.complex64)


def _sum_of_rays(shifts: NDArray[Any], phases: NDArray[Any], start: int, end: int) -> NDArray[Any]:
    """(end - start, processes), from each process's rays: their cycles a step, and at step 0.

    A ray's wave is its value at the start of a run times its turn within the run. So the sum over
    rays is a product of two small matrices, which takes few exponentials.
    """
    starts = np.arange(start // _RUN, -(-end // _RUN)) * _RUN
    sums = np.empty((len(shifts), len(starts), _RUN), complex)
    for first in range(0, len(shifts), _PROCESSES_AT_ONCE):
        part = slice(first, first + _PROCESSES_AT_ONCE)
        at_starts = np.exp(2j * np.pi * (starts[:, None] * shifts[part, None] + phases[part, None]))
        turns = np.vander(np.exp(2j * np.pi * shifts[part]).ravel(), _RUN, increasing=True)
        sums[part] = at_starts @ turns.reshape(-1, _RAYS, _RUN)
    return sums.reshape(len(shifts), -1).T[start % _RUN :][: end - start] / _RAYS**0.5


def faded_sum(chips: NDArray[Any], gains: NDArray[Any]) -> Gains:
    """The sum of each user's own chips, (symbols, K, L), times gains as `superpose` takes them."""
    axes = ("k->sl", "sk->sl", "sak->sal", "salk->sal")[gains.ndim - 1]
    return np.ascontiguousarray(np.einsum(f"skl,{axes}", chips, gains))


def superpose(
    code: AnyCode, bits: ArrayLike, gains: ArrayLike, *, modulation: str = "bpsk"
) -> NDArray[np.complex64]:
    """C diag(h) x, without noise: (symbols, L), or with antennas (symbols, antennas, L).

    `gains` is (K,), (symbols, K), (symbols, antennas, K) or (symbols, antennas, L, K).
    """
    points = (
        points_of(code, bits, modulation)
        if isinstance(code, Code)
        else spread_apart(code, bits, modulation=modulation)
    )
    array = np.asarray(gains, np.complex64)
    count, users = points.shape[:2]
    shapes = [(users,), (count, users), (count, *array.shape[1:2], users)]
    if array.shape not in [*shapes, (*shapes[2][:2], code.chips, users)]:
        raise ValueError(
            f"gains has shape {array.shape}: must be ({users},) or ({count}, {users}), or with "
            f"antennas ({count}, antennas, {users}) or ({count}, antennas, {code.chips}, {users})"
        )
    if not isinstance(code, Code):
        return faded_sum(points, array)
    matrix = code.matrix.astype(np.complex64)
    if array.ndim == 4:
        return np.einsum("salk,lk,sk->sal", array, matrix, points)
    return (array * (points[:, None] if array.ndim == 3 else points)) @ matrix.T


def points_of(code: AnyCode, bits: ArrayLike, modulation: str) -> NDArray[Any]:
    """(symbols, K m) bits to (symbols, K) points."""
    return modulate(code, bits, modulation)


def db_list(name: str, values: ArrayLike) -> tuple[float, ...]:
    array = np.atleast_1d(checks.numeric_array(name, values))
    if array.ndim > 1 or not array.size:
        raise ValueError(f"{checks.describe(name, values)}: must list values in dB")
    return tuple(checked(name, value) for value in array.tolist())


def user_powers_db(powers_db: tuple[float, ...] | None, users: int) -> NDArray[np.float64]:
    if powers_db and len(powers_db) != users:
        given = checks.describe(
            "powers_db", [int(db) if db.is_integer() else db for db in powers_db]
        )
        raise ValueError(f"{given}: must list {users} values in dB")
    return np.array(powers_db or [0.0] * users)

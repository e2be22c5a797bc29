# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath symbol by symbol, and the precoding that turns it into flat fading.

Each user's chips are (symbols, users, chips), and its taps (symbols, users, paths).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from ..codes import AnyCode
from ..codes.spreading import spread_apart
from ..model import checked_or_none
from .fading import Gains

_ENTRIES_AT_ONCE = 2**20  # of the convolution matrices: 16 MB


def precode(
    chips: NDArray[Any],
    taps: NDArray[Any],
    *,
    power_control_db: float | None = None,
    peak_limit_db: float | None = None,
    spread_phases: bool | None = None,
) -> tuple[Gains, Gains]:
    """The L + P - 1 chips to send so that g times `chips` arrives, and those gains g.

    It sends g T+ c, T+ being the pseudo-inverse of the convolution, with g set to keep the energy.

    Args:
        power_control_db: aim at g = 1 instead, boosting by at most this.
        peak_limit_db: lower g until no sent chip is more than this above amplitude 1.
        spread_phases: aim each user at a phase of its own, which doubles the dimensions that the
            detector has. None does so with over 20 users more than chips, and no power control.
    """
    boost_db = checked_or_none("power_control_db", power_control_db)
    peak_db = checked_or_none("peak_limit_db", peak_limit_db)
    _check_shapes(chips, taps)
    spread = checks.flag_or_none("spread_phases", spread_phases)
    phases = np.array(
        _native.aimed_phases(chips.shape[2], chips.shape[1], spread, boost_db is not None)
    )
    level = np.linalg.norm(taps.astype(complex), axis=-1, keepdims=True)
    usable = np.isfinite(level) & (level > 0)
    with np.errstate(all="ignore"):
        sent = _least_energy(chips, np.where(usable, taps / level, 1))
        scale = np.linalg.norm(chips, axis=-1, keepdims=True)
        scale = np.nan_to_num(scale / np.linalg.norm(sent, axis=-1, keepdims=True))
        if boost_db is not None:
            scale = np.minimum(1 / level, scale * 10 ** (boost_db / 20))
        if peak_db is not None:
            scale = np.minimum(scale, 10 ** (peak_db / 20) / np.abs(sent).max(-1, keepdims=True))
        sent, gains = np.where(usable, scale * sent, 0), np.where(usable, scale, 0) * level
    return (sent * phases[:, None]).astype("c8"), (gains[..., 0] * phases).astype("c8")


def _least_energy(chips: NDArray[Any], taps: NDArray[Any]) -> NDArray[Any]:
    """T+ c = T' (T T')^-1 c, for each user and symbol."""
    length, paths = chips.shape[-1], taps.shape[-1]
    wanted, taps = chips.reshape(-1, length, 1), taps.reshape(-1, 1, paths)
    rows = np.arange(length)[:, None]
    sent = np.empty((len(wanted), length + paths - 1, 1), complex)
    step = max(1, _ENTRIES_AT_ONCE // length**2)
    for start in range(0, len(sent), step):
        part = slice(start, start + step)
        matrix = np.zeros((len(sent[part]), length, length + paths - 1), complex)
        matrix[:, rows, rows + np.arange(paths)] = taps[part, :, ::-1]
        adjoint = matrix.conj().transpose(0, 2, 1)
        sent[part] = adjoint @ np.linalg.solve(matrix @ adjoint, wanted[part])
    return sent.reshape(*chips.shape[:-1], length + paths - 1)


def propagate(sent: NDArray[Any], taps: NDArray[Any]) -> Gains:
    """The users' sum after their taps, less the first P - 1 chips of each symbol.

    Taps of shape (symbols, antennas, users, paths) give (symbols, antennas, chips).
    """
    _check_shapes(sent, taps[:, 0] if np.ndim(taps) == 4 else taps)
    windows = np.lib.stride_tricks.sliding_window_view(sent, taps.shape[-1], axis=-1)
    return np.einsum("sucp,s...up->s...c", windows, taps[..., ::-1]).astype(np.complex64)


def with_previous_chips(chips: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
    """Without precoding, symbols follow each other with no guard: puts the P - 1 chips sent before
    each symbol in front of it. `before`, (users, P - 1), precedes the first."""
    symbols, users, length = chips.shape
    stream = np.hstack([before, chips.transpose(1, 0, 2).reshape(users, -1)])
    positions = length * np.arange(symbols)[:, None] + np.arange(length + before.shape[1])
    return stream[:, positions].transpose(1, 0, 2)


def through_multipath(
    code: AnyCode,
    bits: ArrayLike,
    taps: NDArray[Any],
    *,
    precoded: bool = True,
    modulation: str = "bpsk",
    active: NDArray[np.bool_] | None = None,
    **limits: Any,
) -> tuple[Gains, Gains]:
    """The chips that arrive, without noise, and the gains to detect them with.

    Without precoding, those are the first taps, and the later ones interfere. `active`,
    (symbols, K), silences users, but not their gains. `limits` are the keywords of `precode`.
    """
    sent, gains = spread_apart(code, bits, modulation=modulation), taps[..., 0]
    if precoded:
        sent, gains = precode(sent, taps, **limits)
    if active is not None:
        sent = sent * active[..., None]
    if not precoded:
        sent = with_previous_chips(sent, np.zeros((code.users, taps.shape[-1] - 1), np.float32))
    return propagate(sent, taps), gains


def _check_shapes(chips: NDArray[Any], taps: NDArray[Any]) -> None:
    if np.ndim(chips) != 3 or np.ndim(taps) != 3 or chips.shape[:2] != taps.shape[:2]:
        raise ValueError(
            f"chips has shape {np.shape(chips)} and taps {np.shape(taps)}: "
            "must be (symbols, users, chips) and (symbols, users, paths)"
        )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole frames through given taps, in time or on subcarriers.

Each user's chips are (frames, K, n). Taps are (frames, antennas, K, paths) or, if they change
within a frame, (frames, steps, antennas, K, paths). What is heard is (frames, antennas, n).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..model import checked
from .fading import Gains


def convolve(sent: ArrayLike, taps: ArrayLike, *, step: int | None = None) -> Gains:
    """The users' sum after their taps. Echoes after the frame's end are dropped.

    Changing taps each hold for `step` of the chips that are heard.
    """
    chips, taps = check_sent(sent), _with_steps(taps)
    frames, users, length = chips.shape
    _, steps, antennas, _, paths = taps.shape
    step = length if step is None or steps == 1 else checks.integer("step", step, 1)
    _check_fit(chips, taps, step)
    padded = np.pad(chips.astype("c8"), ((0, 0), (0, 0), (paths - 1, steps * step - length)))
    heard = np.zeros((frames, steps, antennas, step), np.complex64)
    for path in range(paths):
        late = padded[..., paths - 1 - path :][..., : steps * step]
        path_taps = np.ascontiguousarray(taps[..., path])
        heard += path_taps @ late.reshape(frames, users, steps, step).swapaxes(1, 2)
    return _joined(heard, length)


def subcarrier_gains(taps: ArrayLike, subcarriers: int) -> Gains:
    """The DFT of the taps, which are along the last axis."""
    array, count = checks.numeric_array("taps", taps), checked("subcarriers", subcarriers)
    check_prefix(array.shape[-1], count)
    return np.fft.fft(array, count).astype(np.complex64)


def check_prefix(paths: int, subcarriers: int) -> None:
    if paths > subcarriers:
        raise ValueError(
            f"subcarriers={subcarriers}: must be at least the channel's {paths} taps, which have "
            "to fit in the cyclic prefix"
        )


def on_subcarriers(sent: ArrayLike, taps: ArrayLike, subcarriers: int) -> Gains:
    """The users' sum, chip i being on subcarrier i mod N. Taps change between OFDM symbols."""
    chips, taps = check_sent(sent), _with_steps(taps)
    gains = subcarrier_gains(taps, subcarriers)
    (frames, users, length), count = chips.shape, gains.shape[-1]
    _check_fit(chips, taps, length if taps.shape[1] == 1 else count)
    padded = np.pad(chips.astype("c8"), ((0, 0), (0, 0), (0, -length % count)))
    symbols = padded.reshape(frames, users, -(-length // count), count)
    return _joined(np.einsum("f...akn,fk...n->f...an", gains, symbols), length)


def through_taps(
    sent: ArrayLike, taps: ArrayLike, symbol_chips: int, subcarriers: int | None
) -> Gains:
    if subcarriers:
        return on_subcarriers(sent, taps, subcarriers)
    return convolve(sent, taps, step=symbol_chips)


def check_sent(sent: ArrayLike) -> NDArray[Any]:
    chips = checks.numeric_array("sent", sent)
    if chips.ndim != 3 or not all(chips.shape[1:]):
        raise ValueError(f"sent has shape {chips.shape}: must be (frames, users, chips)")
    return chips


def _with_steps(taps: ArrayLike) -> Gains:
    array = checks.numeric_array("taps", taps).astype(np.complex64, copy=False)
    if array.ndim not in (4, 5) or not all(array.shape[1:]):
        raise ValueError(
            f"taps has shape {array.shape}: must be (frames, antennas, users, paths) or "
            "(frames, steps, antennas, users, paths)"
        )
    return array if array.ndim == 5 else array[:, None]


def _check_fit(chips: NDArray[Any], taps: Gains, step: int) -> None:
    frames, users, length = chips.shape
    steps = -(-length // step)
    if (*taps.shape[:2], taps.shape[3]) != (frames, steps, users):
        raise ValueError(
            f"taps has shape {taps.shape}: for chips of shape {chips.shape}, in steps of {step}, "
            f"it must be ({frames}, {steps}, antennas, {users}, paths)"
        )


def _joined(heard: Gains, length: int) -> Gains:
    """From (frames, steps, antennas, step)."""
    frames, steps, antennas, step = heard.shape
    whole = heard.swapaxes(1, 2).reshape(frames, antennas, steps * step)
    return np.ascontiguousarray(whole[..., :length])

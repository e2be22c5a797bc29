# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides a frame's symbols in turn, each after the echoes of those before it are cancelled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .equaliser import Equalised, cancel, detector_noise, filtered, whitening
from .estimate import Estimate
from .layout import Layout
from .symbols import Alphabet


def decide_in_turn(
    layout: Layout,
    heard: NDArray[Any],
    estimate: Estimate,
    alphabet: Alphabet,
    decide: Callable[[Equalised], NDArray[np.uint8]],
) -> NDArray[np.uint8]:
    """(symbols, K m) bits, by decision feedback. Later symbols count as Gaussian noise."""
    unknown = alphabet.unknown(len(layout.data_at))
    noise_var = detector_noise(layout, heard, estimate, unknown)
    residual, own, matrices = cancel(layout, heard, estimate, unknown)
    filters = whitening(matrices, unknown, noise_var, 0 * unknown.variances, unknown.variances)
    gains = np.moveaxis(filtered(filters, np.moveaxis(matrices, 3, 1)), 1, 3)
    bits = []
    for symbol, step in enumerate(layout.step_at(layout.centres, len(matrices))):
        _native.check_interruption()
        places, now = layout.heard_at[symbol], slice(step, step + 1)
        window = residual[:, places] + own[:, symbol]
        chips = filtered(filters[now], window[None, None])[0]
        bits.append(decide(Equalised(chips, gains[now], noise_var, dense=True)))
        residual[:, places] = window - matrices[step] @ alphabet.decided(bits[-1]).means.ravel()
    return np.concatenate(bits)

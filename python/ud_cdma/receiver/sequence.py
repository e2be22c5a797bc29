# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides a frame's symbols in turn, each after the echoes of those before it are cancelled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detectors import Decisions
from .detection import joined
from .equaliser import Equalised, Responses, as_real, detector_noise, filtered, on_each_axis
from .estimate import Estimate
from .layout import Layout
from .symbols import Alphabet


def decide_in_turn(
    layout: Layout,
    heard: NDArray[Any],
    estimate: Estimate,
    alphabet: Alphabet,
    decide: Callable[[Equalised], Decisions],
) -> Decisions:
    """By decision feedback. Later symbols count as Gaussian noise."""
    unknown = alphabet.unknown(len(layout.data_at))
    noise_var = detector_noise(heard, estimate, unknown)
    responses = Responses(layout, estimate.taps, unknown)
    residual, filters = responses.residual(heard), responses.whitening(noise_var, only_later=True)
    gains = filtered(filters, responses.matrices).transpose(0, 2, 3, 1)
    found = []
    for symbol, step in enumerate(responses.kinds):
        places, now = layout.heard_at[symbol], slice(step, step + 1)
        window = residual[:, places] + responses.expected[:, symbol]
        chips = filtered(filters[now], window[None, None])[0]
        found.append(decide(Equalised(chips, gains[now], noise_var, dense=True)))
        residual[:, places] = (
            window
            - responses.matrices[step].T.dot(alphabet.decided(found[-1].bits).means.ravel()).T
        )
    return joined(found)


def capacity(layout: Layout, heard: NDArray[Any], estimate: Estimate, alphabet: Alphabet) -> float:
    """The bits that such a decision could find in a symbol, if the amplitudes were Gaussian."""
    unknown = alphabet.unknown(len(layout.data_at))
    noise_var = detector_noise(heard, estimate, unknown)
    responses = Responses(layout, estimate.taps[:1], unknown)
    columns = filtered(responses.whitening(noise_var, only_later=True), responses.matrices[:1])
    columns = as_real(on_each_axis(columns, unknown))[0]
    spread = np.linalg.slogdet(columns @ columns.T / noise_var + np.eye(len(columns)))[1]
    return float(spread / np.log(4))

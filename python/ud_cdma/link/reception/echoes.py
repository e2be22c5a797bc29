# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's paths to one antenna, as taps half a chip apart.

The pulse is wider than the chip rate, so taps a whole chip apart could not make a path that lies
between them. *Halves* are the matched filter's output on the chips and half a chip
later, each of chips + SPAN - 1 values from lag `LAGS[0]` on.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ...receiver.fitting import solve
from ..signals import Samples, convolve, correlate, power, raised_cosine

# In chips. They hold paths from 8 before the strongest to 32 after, with their pulses, whichever of
# those the acquisition found.
LAGS = np.arange(-40, 56)
SPAN, MAIN = len(LAGS), -int(LAGS[0])
DELAYS = LAGS[0] + np.arange(2 * SPAN) / 2  # of the taps

_GRAM = raised_cosine(DELAYS[:, None] - DELAYS)
_SLOPE = raised_cosine(LAGS - 0.01) - raised_cosine(LAGS + 0.01)  # what a timing error leaves
_SLOPE = (_SLOPE / np.linalg.norm(_SLOPE)).astype(np.float32)
_TESTED_CHIPS = 4096  # in which an echo of 0.4% of the noise shows
# Noise passes these once in e^16 and e^7 tries; real data, as in format 1, far more often.
_ECHO_THRESHOLD, _TAP_THRESHOLD = 16, 7
_FAINT = 1e-4  # an echo 40 dB down is not worth its time
_TAIL = 1e-4  # of the size of a response, and 25 dB under the errors of the pulse itself
_LEAST_RIDGE = 1e-4  # which keeps the taps from growing outside the pulse's band
_NEIGHBOURS = np.hanning(9)  # a path between two taps needs those around it too


def has_echoes(chips: Samples, direct: Samples, sent: Samples) -> bool:
    """Whether the first of the halves holds more of the chips `sent` than the `direct` ones."""
    sent = sent[:_TESTED_CHIPS]
    left = chips[: len(sent) + SPAN - 1].copy()
    left[MAIN:][: len(sent)] -= direct[: len(sent)]
    echoes, variances = _native.correlate_lags(left, sent, sent)
    echoes.real -= _SLOPE * _SLOPE.dot(echoes.real)
    echoes[MAIN] = 0
    return np.count_nonzero(power(echoes) > np.maximum(_ECHO_THRESHOLD * variances, _FAINT)) > 0


def _trimmed(response: NDArray[Any]) -> NDArray[Any]:
    """With zeros for the pulse's far tails, which the filters then skip."""
    return response * (np.abs(response) > _TAIL)


class Echoes:
    """Taps of unit energy, whose strongest path has the phase 0."""

    def __init__(self, taps: NDArray[Any]) -> None:
        self.taps = taps
        self.response = _GRAM @ self.taps  # after the matched filter, at DELAYS
        self._phases = self.taps.reshape(SPAN, 2).T

    @property
    def autocorrelation(self) -> NDArray[Any]:
        """What `gathered` makes of one chip, a chip apart, with its peak of 1 in the middle."""
        return np.correlate(self.response, self.taps, "full")[1::2]

    def refitted(self, halves: list[Samples], direct: Samples, weights: NDArray[Any]) -> Echoes:
        """The LMMSE fit of `direct`, the chips sent times their gains, to the halves, with
        `weights` for the slots.

        Scrambled chips are white, so their Gram matrix is nearly the pulse's. The fit works on what
        the present taps leave, so that the difference fades with each fit.
        """
        weighted = _native.scale_by_slots(weights.astype(np.complex64), direct)
        responses = _trimmed(self.response).reshape(SPAN, 2).T
        left = [row - convolve(direct, own) for row, own in zip(halves, responses, strict=True)]
        changes, variances = np.array(
            [_native.correlate_lags(row, direct, weighted) for row in left]
        ).T.swapaxes(0, 1)
        response, variances = self.response + changes.ravel(), variances.real.ravel()
        strengths = power(response)
        floor = np.maximum(_TAP_THRESHOLD * variances, _FAINT / 10 * strengths.max())
        priors = np.convolve(strengths * (strengths > floor), _NEIGHBOURS, "same")
        used = np.flatnonzero(priors > 0)
        if not len(used):
            return self if self.taps.any() else FLAT
        ridge = np.maximum(variances[used] / priors[used], _LEAST_RIDGE)
        taps = np.zeros(len(DELAYS), complex)
        taps[used] = solve(_GRAM[np.ix_(used, used)], response[None, used], 1 / ridge).coefficients
        response = _GRAM @ taps
        turn = np.exp(-1j * np.angle(response[power(response).argmax()]))
        return Echoes(taps * turn / np.sqrt(np.vdot(taps, response).real))

    def gathered(self, halves: list[Samples]) -> Samples:
        """The filter that is matched to all the paths, once a chip."""
        return correlate(halves[0], self._phases[0].conj()) + correlate(
            halves[1], self._phases[1].conj()
        )

    def interference(self, direct: Samples) -> Samples:
        """What `gathered` holds of each chip's neighbours."""
        taps = _trimmed(self.autocorrelation)
        taps[SPAN - 1] = 0
        return convolve(direct, taps, SPAN - 1)

    def sent(self, direct: Samples) -> list[Samples]:
        """The halves that arrive, before any pulse."""
        return [convolve(direct, taps) for taps in self._phases]


FLAT = Echoes((DELAYS == 0) + 0j)

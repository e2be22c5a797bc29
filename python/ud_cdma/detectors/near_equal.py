# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes nearly equal gains with a family's searches for the unit channel.

It projects the chips so that most gains are near 1, tries each sign of the few users that are far
off, then subtracts what the other deviations explain and decodes again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._native import tuning
from .interface import Bits, Floats, Found, Observation, all_signs

Decoder = Callable[[Observation, "int | None"], Found]


def nearest(decode: Decoder, observation: Observation, most_far: int) -> Found:
    """`decode` is the detector for the unit channel."""
    bits = np.zeros((len(observation.chips), observation.bits), np.uint8)
    tied = np.zeros(len(bits), bool)
    for symbol in range(len(bits)):
        bits[symbol], tied[symbol] = _nearest(decode, observation[symbol : symbol + 1], most_far)
    exact = observation.distances(bits) < tuning.rounding * observation.bits * observation.rows
    return Found(bits, exact, exact & tied)


def _projection(gains: Floats, ridge: float) -> tuple[complex, Floats]:
    """The w for which Re(w h) is nearest to signs, by least squares, and those signs."""
    squares = np.sum(gains**2) + 0j
    signs = np.where((gains * np.exp(-0.5j * np.angle(squares))).real < 0, -1.0, 1.0)
    aimed, power = signs @ gains, np.sum(np.abs(gains) ** 2)
    return np.conj(aimed * (power * (1 + 1e-6) + ridge) - squares * np.conj(aimed)), signs


def _nearest(decode: Decoder, one: Observation, most_far: int) -> tuple[Bits, bool]:
    """The best word, and whether it has met another as near."""
    code, load = one.code, one.code.bit_energy / one.code.chips
    gains = np.ones(code.users) if one.gains is None else one.gains[0]
    weight, signs = _projection(gains, 0 if one.noise_var is None else 2 * one.noise_var[0] / load)
    sizes = (weight * gains).real * signs
    median = np.sort(sizes)[code.users // 2]
    best = np.zeros(code.users, np.uint8)
    if not median > 0:
        return best, False
    chips, deviations = (weight * one.chips[0]).real / median, sizes / median - 1
    far = np.argsort(-np.abs(deviations), kind="stable")[:most_far]
    far = far[np.abs(deviations[far]) > tuning.far_off]
    if np.sum(np.delete(deviations, far) ** 2) * load >= tuning.max_deviation_var:
        return best, False
    met, tied_words = [best], []  # all words so far, and those that the unit channel found tied

    def improved(guesses: Floats, users: NDArray[np.intp], max_tries: int | None) -> Bits:
        """The nearest of `best` and the words for each guess at these users' signs."""
        cleaned = chips - (guesses * deviations[users]) @ code.matrix[:, users].T
        unit = replace(one, chips=cleaned, gains=None, noise_var=None, priors=None)
        found = decode(unit, max_tries)
        met.append((found.bits ^ (signs < 0)) * (gains != 0))
        tied_words.extend(met[-1][found.tied].tolist())
        words = np.vstack([best, met[-1]])
        return words[one.distances(words).argmin()]

    for users, max_tries in ((far, 1), (far[: tuning.searched_far_users], None)):
        best = improved(all_signs(len(users)), users, max_tries)
        for _ in range(tuning.refinements):
            before = best
            best = improved((2.0 * best[None] - 1) * signs, np.arange(code.users), None)
            if np.array_equal(before, best):
                break
        if one.is_plausible(best[None])[0]:
            break
    return best, best.tolist() in tied_words or one.tie(best, np.vstack(met))

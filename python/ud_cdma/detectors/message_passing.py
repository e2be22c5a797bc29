# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection on the users' codewords in plain NumPy: the reference for lib/core/codebook.

The likelihood is a product of *factors*, each a table with an axis for each user on its chips.
"mpa" has a factor for each chip. "ml" and "exact" have one for all, so one round is exact.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._native import tuning
from ..codes import AnyCode
from ..model import Modulation
from .sorter import HUGE_CHIP, Symbols

Floats = NDArray[np.float64]
Factor = tuple[list[int], list[int]]  # its chips and its users

_LEAST_NOISE = 1e-9  # over the power that arrives
_ENTRIES_AT_ONCE = 2**20  # of the factors' tables: 8 MB
_SAME_DISTANCE = 2e-7  # as a share: the codewords may be in single precision
_log_sum = np.logaddexp.reduce


class MessagePassing:
    def __init__(self, code: AnyCode, points: Modulation, name: str, rounds: int | None) -> None:
        self._factors: list[Factor]
        self._rounds, self._factors = _native.factor_graph(
            code.native, points.name, name, rounds or 0
        )
        self._code, self._nearest = code, name == "ml"
        self._codewords = code.sent(points.name)
        self._points, self._labels = points, points.labels

    def __call__(
        self, symbols: Symbols, noise_var: float | None
    ) -> tuple[NDArray[np.float32], int, NDArray[np.bool_]]:
        """A-posteriori LLRs, or for "ml" -1 and +1; how many symbols were unusable; and for "ml",
        those that have a second word as likely."""
        chips, gains, priors = symbols
        code, count, bits = self._code, len(chips), self._labels.shape[1]
        gains = np.ones((1, 1, 1, 1)) if gains is None else gains.astype(complex)
        with np.errstate(all="ignore"):
            power = np.broadcast_to(np.mean(np.abs(gains) ** 2, (1, 2, 3)) * code.bit_energy, count)
            peak = np.maximum(np.abs(chips.real), np.abs(chips.imag)).max(axis=(1, 2))
            usable = (peak <= HUGE_CHIP * np.sqrt(power)) & (power > 0) & np.isfinite(power)
        priors = np.zeros((count, code.users * bits)) if priors is None else priors
        rows = np.flatnonzero(usable & ~np.isnan(priors).any(axis=1))
        gains = gains if np.iscomplexobj(chips) else gains.real
        gains = np.broadcast_to(gains, (*chips.shape, code.users))
        noise = np.maximum(noise_var or 0, _LEAST_NOISE * power)

        llrs = np.zeros((count, code.users, bits), np.float32)
        tied = np.zeros(count, bool)
        entries = sum(len(self._labels) ** len(users) for _, users in self._factors)
        step = max(1, _ENTRIES_AT_ONCE // entries)
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            _native.check_interruption()
            tables = [
                self._table(each, chips[part], gains[part], noise[part]) for each in self._factors
            ]
            known = (
                priors[part].clip(-tuning.max_prior, tuning.max_prior).reshape(-1, code.users, bits)
            )
            if self._nearest:
                table = tables[0] + _outer_sum(known @ self._labels.T)
                slack = tuning.collision * power[part] / (2 * noise[part])
                llrs[part], tied[part] = self._likeliest(table, gains[part].any(axis=(1, 2)), slack)
            else:
                llrs[part] = self._passed(tables, known @ self._labels.T)
        return llrs.reshape(count, code.users * bits), count - len(rows), tied

    def _table(
        self, factor: Factor, chips: NDArray[Any], gains: NDArray[Any], noise: Floats
    ) -> Floats:
        """The log-likelihood, of shape (symbols, M, M, ...)."""
        own_chips, users = factor
        table = np.zeros((len(chips), *[len(self._labels)] * len(users)))
        for antenna, chip in product(range(chips.shape[1]), own_chips):
            arriving = gains[:, antenna, chip, users, None] * self._codewords[chip].T[users]
            residual = (chips[:, antenna, chip] - _outer_sum(arriving).T).T
            table -= (np.abs(residual.T) ** 2 / (2 * noise)).T
        return table

    def _likeliest(
        self, table: Floats, heard: NDArray[np.bool_], slack: Floats
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The best entry's signs, and whether one as likely differs in a user who is `heard`."""
        scores = table.reshape(len(table), -1)
        best, top = scores.argmax(axis=1), scores.max(axis=1)
        labels = np.stack(np.unravel_index(best, table.shape[1:]), axis=1)
        symbols, near = np.nonzero(scores >= (top - _SAME_DISTANCE * np.abs(top) - slack)[:, None])
        others = np.stack(np.unravel_index(near, table.shape[1:]), axis=1)
        rivals = ((others != labels[symbols]) & heard[symbols]).any(axis=1)
        return 2.0 * self._labels[labels] - 1, np.isin(np.arange(len(table)), symbols[rivals])

    def _passed(self, tables: list[Floats], priors: Floats) -> Floats:
        """Each round, every factor tells each of its users what the others' beliefs imply."""
        beliefs = priors  # (symbols, K, M)
        messages = [np.zeros_like(priors[:, users]) for _, users in self._factors]
        for _ in range(self._rounds):
            before, beliefs = beliefs, priors.copy()
            for (_, users), table, message in zip(self._factors, tables, messages, strict=True):
                heard = before[:, users] - message
                joint = table + _outer_sum(heard)
                for axis in range(len(users)):
                    by_label = np.moveaxis(joint, 1 + axis, 1).reshape(
                        len(joint), len(self._labels), -1
                    )
                    message[:, axis] = _log_sum(by_label, axis=2) - heard[:, axis]
                message -= message.max(axis=2, keepdims=True)
                beliefs[:, users] += message
        return self._points.llrs(beliefs)


def _outer_sum(terms: NDArray[Any]) -> NDArray[Any]:
    """From (symbols, users, M) to (symbols, M, M, ...): the sum for each choice of labels."""
    total = terms[:, 0]
    for user in range(1, terms.shape[1]):
        total = total[..., None] + np.expand_dims(terms[:, user], tuple(range(1, user + 1)))
    return total

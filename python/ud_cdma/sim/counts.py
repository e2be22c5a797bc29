# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, as rows of whole numbers so that they add exactly in any grouping."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..detectors import Decisions

Counts = NDArray[np.int64]
"""The totals of `TOTALS`, then each user's errors, then each user's squares."""

# `squares` sums the squared number of errors of each trial: it gives their scatter.
TOTALS = ("trials", "faulty_trials", "errors", "squares", "symbol_errors", "unresolved")
TRIALS, FAULTY_TRIALS = 0, 1


def no_counts(users: int) -> Counts:
    return np.zeros(len(TOTALS) + 2 * users, np.int64)


def count(sent: NDArray[np.uint8], decided: Decisions, block_symbols: int) -> Counts:
    counter = _native.error_counter(sent.shape[1], block_symbols)
    counter.add(sent, decided.bits)
    faulty = counter.symbol_errors
    if block_symbols > 1:
        faulty = int((sent != decided.bits).reshape(counter.trials, -1).any(axis=1).sum())
    unresolved = np.count_nonzero(decided.unresolved) + decided.invalid
    totals = [counter.trials, faulty, counter.errors, counter.squares, counter.symbol_errors]
    return np.array([*totals, unresolved, *counter.user_errors, *counter.user_squares], np.int64)

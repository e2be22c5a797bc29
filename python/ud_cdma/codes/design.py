# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs a `plus` code for a size and a noise level of one's own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import checks
from ..model import checked
from .choices import choices
from .code import Code
from .families.annealing import anneal
from .families.construction import Matrix, hadamard, max_users
from .families.names import Name

DEFAULT_STEPS = 20_000  # at 16x33, five times as many gain under 0.1 dB


class Design:
    """A seeded search for the joining columns. Iterate over it, and read `code` at any time.

    It keeps the `plus` code of half the length. Where two copies of a shorter code have room for
    the users, it designs that one.

    Args:
        ebn0_db: where it should make fewest errors. None for where `plus` has a BER of 1e-3.
        steps: how many changes it tries. Iterating yields once for each.
    """

    def __init__(
        self,
        chips: int,
        users: int,
        ebn0_db: float | None = None,
        *,
        seed: int = 0,
        steps: int = DEFAULT_STEPS,
    ) -> None:
        chips, self._users = checks.integer("chips", chips, 1), checks.integer("users", users, 1)
        self._start = Name("plus", chips, self._users).matrix()
        self._seed, self.steps = checked("seed", seed), checks.integer("steps", steps, 1, 10**7)
        self._copies = 1
        while chips > 4 and users <= 2 * max_users(chips // 2):
            chips, users, self._copies = chips // 2, -(-users // 2), 2 * self._copies
        self._chips, self._count = chips, users - 2 * max_users(chips // 2)
        if ebn0_db is None:
            (ebn0_db,) = (c.ebn0_db for c in choices() if (c.family, c.chips) == ("plus", chips))
        self.ebn0_db = checks.number("ebn0_db", ebn0_db, 0, 40)
        self._joining: Matrix | None = None
        if chips == 4:  # one way alone adds a user to Hadamard's four
            self.steps = 0
        else:
            self._half = Name("plus", chips // 2, max_users(chips // 2)).matrix()

    def __iter__(self) -> Iterator[None]:
        if self.steps:
            noise_var = self._chips / 2 / 10 ** (self.ebn0_db / 10)
            rng = np.random.default_rng(self._seed)
            for joining in anneal(self._half, self._count, noise_var, self.steps, rng):
                self._joining = joining
                yield

    @property
    def code(self) -> Code:
        """The best so far, with Hadamard's columns first. Before the first step, `plus` itself."""
        if self._joining is None:
            return Code(self._start)
        extra = np.kron(hadamard(2), self._half[:, len(self._half) :])
        extra = np.hstack([extra, self._joining * self._joining[0]])
        copies = [np.kron(hadamard(self._copies), column[:, None]) for column in extra.T]
        return Code(np.hstack([hadamard(len(self._start)), *copies])[:, : self._users])

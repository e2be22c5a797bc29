# SPDX-License-Identifier: GPL-3.0-or-later
"""What a code and a codebook have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, checks, model


class AnyCode(ABC):
    """A `Code` or a `Codebook`: what each user sends for its bits. It cannot be changed."""

    def __init__(self, entries: NDArray[Any], name: str | None) -> None:
        """The first axis of `entries` is the chips, and the last the users."""
        if name is not None and not (isinstance(name, str) and name.isprintable() and name.strip()):
            raise ValueError(f"{checks.describe('name', name)}: must be one line of text")
        # Backed by bytes, so that nobody can make it writeable again.
        self._entries = np.frombuffer(entries.tobytes(), entries.dtype).reshape(entries.shape)
        self._name = name

    @property
    def chips(self) -> int:
        return self._entries.shape[0]

    @property
    def users(self) -> int:
        return self._entries.shape[-1]

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self._entries)

    @cached_property
    def bit_energy(self) -> float:
        """The mean energy of a column, which is Eb with BPSK, or of a codeword."""
        return float(np.sum(np.abs(self._entries) ** 2, dtype=float)) / self._entries[0].size

    @property
    @abstractmethod
    def name(self) -> str:
        """For plots and reports."""

    @property
    @abstractmethod
    def native(self) -> _native.code:
        """The same for the C++ side."""

    def points(self, modulation: str = "bpsk") -> model.Modulation:
        """The modulation of this name. A `Codebook` takes none, and gives one with its bits."""
        return model.modulation(modulation)

    @abstractmethod
    def sent(self, modulation: str = "bpsk") -> NDArray[Any]:
        """(chips, 2**m, users): what each user sends for each value of its m bits."""

    @abstractmethod
    def subset(self, user_ids: Iterable[int]) -> AnyCode:
        """These users alone, numbered from 0 in the order given."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The entries as rows of text, for JSON. `codes.from_dict` is the inverse."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AnyCode) and np.array_equal(self._entries, other._entries)

    def __hash__(self) -> int:
        return hash((self._entries.shape, self._entries.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._entries, self._name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


def check_code(code: object) -> AnyCode:
    if not isinstance(code, AnyCode):
        raise TypeError(
            f"{checks.describe('code', code)}: must be a Code, such as Code.standard(16)"
        )
    return code

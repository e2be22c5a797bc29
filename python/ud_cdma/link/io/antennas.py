# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of one or more recordings, as the antennas of one receiver."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..signals import MAX_ANTENNAS, Samples
from .samples import Recording
from .sampling import hertz

_MUST_AGREE: dict[str, tuple[str, Callable[[Any], str]]] = {
    "rate": ("rate", lambda rate: hertz(rate, "S/s")),
    "freq": ("frequency", hertz),
    "retunes": ("captures", lambda retunes: f"{len(retunes)} retuning(s)"),
    "length": ("length", "{} samples".format),
}


class Antennas:
    """Gives the first `antennas` channels side by side, or all. `first` describes them all."""

    def __init__(self, recordings: Sequence[Recording], antennas: int | None = None) -> None:
        self._recordings, self.first = recordings, recordings[0]
        channels = sum(recording.channels for recording in recordings)
        self.antennas = antennas or channels
        has = f"{' with '.join(each.name for each in recordings)} has {channels} channel(s)"
        if self.antennas > channels:
            raise ValueError(f"antennas={antennas}: {has}")
        if self.antennas > MAX_ANTENNAS:
            raise ValueError(f"{has}: give --antennas, to take the first {MAX_ANTENNAS} or fewer")
        for key, (quantity, text) in _MUST_AGREE.items():
            told = [(each.name, getattr(each, key)) for each in recordings]
            told = [(name, value) for name, value in told if value is not None]
            if any(value != told[0][1] for _, value in told):
                each_has = ", ".join(f"{name} has {text(value)}" for name, value in told)
                raise ValueError(f"the antennas differ in {quantity}: {each_has}")
        self.first.rate = next(filter(None, (each.rate for each in recordings)), None)
        self.first.freq = next(filter(None, (each.freq for each in recordings)), None)

    @property
    def problems(self) -> list[str]:
        return [problem for recording in self._recordings for problem in recording.problems]

    def __iter__(self) -> Iterator[Samples]:
        streams = [filter(len, recording) for recording in self._recordings]
        pieces = [np.zeros(0, np.complex64)] * len(streams)
        while True:
            pieces = [
                left if len(left) else next(stream, left)
                for left, stream in zip(pieces, streams, strict=True)
            ]
            lengths = list(map(len, pieces))
            if not (count := min(lengths)):
                break
            table = np.column_stack([piece[:count] for piece in pieces])
            yield table[:, 0] if self.antennas == 1 else table[:, : self.antennas]
            pieces = [piece[count:] for piece in pieces]
        if any(lengths):  # which for pipes shows only now
            short, long = (self._recordings[lengths.index(n)].name for n in (0, max(lengths)))
            raise OSError(f"the antennas differ in length: {short} ends before {long}")

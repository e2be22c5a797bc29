# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's endless stream of samples, steered by resampling and mixing."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..signals import MatchedFilter, Samples
from ..transmitter import ChipTransmitter, Transmitter
from .steering import Steering


class SteeredTransmitter(Steering):
    """Gives the samples of a `Transmitter` in step or a `ChipTransmitter`, a period at a time.
    They must go on the air without a break. Pass each message from the receiver to `receive`.

    It sends probes until it is `in_step`, and again when it has lost step, with the `reason`.
    """

    def __init__(
        self,
        transmitter: Transmitter | ChipTransmitter,
        *,
        chip_rate: float,
        freq: float | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(transmitter, chip_rate=chip_rate, freq=freq, seed=seed)
        self.transmitter = transmitter
        self._filter = MatchedFilter(transmitter.sps)

    def period(self, data: Any = None) -> Samples:
        """A frame with `data`, which is what the transmitter's `chips` takes, or a probe for None.
        Data may be given only while it is `in_step`."""
        if data is not None and not self.in_step:
            raise ValueError(f"data cannot be sent while the radio is not in step: {self.reason}")
        own, first = self.transmitter, self._position
        chips = None if data is None else own.chips(data, self._next_frame)
        burst = self.place(probe=chips is None)
        if chips is None:
            chips = own.probe(burst.frame)
        chips = chips * np.float32(own.taps.sum() * 10 ** (burst.gain_db / 20))
        samples = np.zeros((burst.end - first) * own.sps, np.complex64)
        self._filter.add(samples, chips, burst.start - first, burst.clock_offset, burst.carrier)
        return samples

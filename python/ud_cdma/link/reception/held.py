# SPDX-License-Identifier: GPL-3.0-or-later
"""What the window needs of any burst that it holds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from ..acquisition import Acquisition
from ..formats.layout import Format, Group
from ..signals import MAX_CLOCK_OFFSET, PULSE_CHIPS, MatchedFilter, Samples, mean_power
from .echoes import LAGS
from .equalising import Symbols
from .payload import Payload
from .replica import Replica

_MAX_UPDATES = 24  # a cap on the time that a hopeless burst takes
_WORTH_AN_UPDATE = 0.03  # the share of its noise that must have been cancelled since: 0.13 dB
_NO_SYMBOLS = Symbols(np.zeros(0, np.complex64), np.zeros(0))
_PROBES = 2048  # samples, which show a fall of that size to within a third


def _probes(samples: Samples) -> Samples:
    """At an odd stride, which does not rest on one place in the chips."""
    return samples[:, :: samples.shape[1] // _PROBES | 1].copy()


class HeldBurst(ABC):
    """What one radio sent, or several in step. It subtracts itself from the window's residual, as
    best it is known.

    The acquisitions' times count from the stream's start, as do the samples `first` and `end`.
    """

    def __init__(
        self, burst: Format, acquired: Acquisition, matched: MatchedFilter, antennas: int
    ) -> None:
        self.format, self.matched, self.antennas = burst, matched, antennas
        self.origin = math.floor(acquired.time) + int(LAGS[0]) - PULSE_CHIPS  # in chips
        length = burst.chips * (1 + MAX_CLOCK_OFFSET) + LAGS[-1] + PULSE_CHIPS
        self.first = self.origin * matched.sps
        self.end = math.ceil(acquired.time + length) * matched.sps
        self.acquired = acquired  # that of `acquisitions` on which it rests
        self.acquisitions: dict[int, Acquisition] = {}  # by the number of the preamble
        self.payload: Payload | None = None  # once the burst is heard
        self.symbols: Symbols
        self.updates = 0
        self.reported = False
        self.finished = False  # whether it is reported, and will want no update
        self.replica: Replica | None = None  # what has been taken from the residual
        self._power = 0.0  # of the residual at its last update
        self.add(acquired)

    @property
    @abstractmethod
    def radios(self) -> list[int]: ...

    @property
    @abstractmethod
    def level(self) -> float:
        """The gain of its strongest radio."""

    @property
    @abstractmethod
    def snr(self) -> float:
        """Of all its radios' chips, with the other bursts as noise."""

    @property
    def group(self) -> Group:
        return self.format.group(self.acquired.radio)

    @property
    def heard(self) -> bool:
        return self.payload is not None

    @property
    def decoded(self) -> bool:
        return self.payload is not None and self.payload.done

    def takes(self, acquired: Acquisition) -> bool:
        """Whether that is a further preamble of this burst."""
        return False

    def leaves(self, acquired: Acquisition) -> bool:
        """Whether that is only what its cancellation left of one."""
        return False

    @abstractmethod
    def add(self, acquired: Acquisition) -> None:
        """One that it takes, or its own again with the clock offset, before the first update."""

    @abstractmethod
    def time_of(self, chip: float) -> float:
        """When this chip arrives."""

    @abstractmethod
    def heard_to_end(self, radio: int) -> bool: ...

    @abstractmethod
    def predict_next(self) -> Acquisition:
        """Where the next burst will be, if it follows at once."""

    def wants_update(self, residual: Samples) -> bool:
        """Whether enough has been cancelled since the last. Once decoded, a burst improves only
        by the noise that got into its gain estimates."""
        if not 0 < self.updates < _MAX_UPDATES:
            return not self.updates
        return not self._is_final and self._would_gain(self._power - mean_power(_probes(residual)))

    def retire(self) -> None:
        """Once it is reported. It keeps its chips only if a further update could help others."""
        self.reported = True
        self.finished = self._is_final
        if self.finished:
            self._free()

    def cancel_preamble(self, residual: Samples) -> None:  # noqa: B027
        """Before the first update, where that helps the other bursts."""

    def update(self, residual: Samples) -> None:
        """One round, with the other bursts as noise."""
        self._power = mean_power(_probes(residual))
        if self.replica:
            self.replica.add_to(residual)
        if replica := self._round(residual) or self.replica:
            self._cancel(replica, residual)
        self.updates += 1
        if self.decoded or len(self.group.radios) > 1:  # or else its own cancellation earns a round
            self._power = mean_power(_probes(residual))

    @property
    def _is_final(self) -> bool:
        is_alone = self.format.radios == len(self.radios)  # no radio is left to help
        return (self.reported and is_alone) or not self._would_gain(self._power)

    def _would_gain(self, gone: float) -> bool:
        """If so much of the residual's power has gone since the last update."""
        noise, share = self._noise_power()
        useful = gone * (share if self.decoded else 1)
        return bool(useful > _WORTH_AN_UPDATE * max(noise - gone, noise / 100))

    def _free(self) -> None:
        """Lets go of what only an update needs."""
        self.replica, self.symbols = Replica(self.matched), _NO_SYMBOLS

    def _cancel(self, replica: Replica, residual: Samples) -> None:
        replica.add_to(residual, -1)
        self.replica = replica

    @abstractmethod
    def _noise_power(self) -> tuple[float, float]:
        """That of a chip at the last round, and the share of it that gets into the gains."""

    @abstractmethod
    def _round(self, samples: Samples) -> Replica | None:
        """Estimates, equalises and decodes. Gives None if the burst is not heard."""

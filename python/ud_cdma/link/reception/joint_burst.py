# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst of format 1, which its radios send together."""

from __future__ import annotations

from ..acquisition import Acquisition
from ..signals import Samples
from .burst import TrackedBurst
from .joint import JointEqualiser
from .payload import Payload


class JointBurst(TrackedBurst):
    """Each radio is tracked by its pilots alone, as its data lies under the others'."""

    start_spread = 32
    has_real_chips = True

    def takes(self, acquired: Acquisition) -> bool:
        alike = acquired.header == self.acquired.header
        near = abs(acquired.time - self.acquired.time) < self.start_spread
        is_new = acquired.radio < self.format.radios and acquired.radio not in self.paths
        return alike and near and is_new and not self.reported

    def _decode(self, payload: Payload, samples: Samples) -> Samples:
        if len(self.paths) == 1:
            return super()._decode(payload, samples)
        for radio, path in self.paths.items():
            if self.updates > 1:
                path.fit_echoes(samples, self._known[radio])
            path.fit_clock()
        equaliser = JointEqualiser(self.group, self.paths, samples)
        if not payload.done:
            self.symbols = equaliser.symbols()
            payload.resume(self.symbols)
        sent = {radio: self.group.spread(radio, payload.means) for radio in self.paths}
        parts = [
            self.paths[radio].rebuilt(chips.conj() if equaliser.mirrored else chips, samples.shape)
            for radio, chips in sent.items()
        ]
        return sum(parts[1:], parts[0])

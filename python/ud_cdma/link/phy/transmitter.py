"""From packets to a burst."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...channels import noise_variance
from ...codes import Code
from .frames import SEQUENCE_NUMBERS, Packet
from .layout import PAYLOAD_BYTES, BurstFormat
from .sequences import to_signs
from .signals import SPS, Samples, check_sps, correlate, pulse

_FULL_SCALE = 0.99  # which leaves room for rounding to 8 bits


class Transmitter:
    """Makes the bursts of one radio, which carries the users k with k mod `radios` = `radio`."""

    def __init__(
        self,
        code: Code,
        *,
        radios: int = 1,
        radio: int = 0,
        fec: bool = False,
        payload_bytes: int = PAYLOAD_BYTES,
        sps: int = SPS,
    ) -> None:
        self.format = BurstFormat(code, radios=radios, fec=fec, payload_bytes=payload_bytes)
        self.radio = checks.integer("radio", radio, 0, self.format.radios - 1)
        self.sps = check_sps(sps)
        self.users = self.format.users_of(self.radio)
        self._sequence = dict.fromkeys(self.users, 0)
        taps = pulse(self.sps)
        worst = max(np.abs(taps[phase :: self.sps]).sum() for phase in range(self.sps))
        # The same for all radios, and such that no data can pass full scale.
        self.taps: NDArray[np.float32] = taps * np.float32(_FULL_SCALE / (worst * self.format.peak))

    def noise_voltage(self, ebn0_db: float) -> float:
        """The RMS of complex noise that leaves the samples, at a gain of 1, with this Eb/N0."""
        return float(np.sqrt(2 * noise_variance(self.format.code, ebn0_db) * self.taps @ self.taps))

    def check(self, user: int, data: bytes) -> None:
        if user not in self.users:
            users = self.users
            carried = f"0 to {users[-1]}" if users.step == 1 else ", ".join(map(str, users))
            raise ValueError(f"user={user}: radio {self.radio} carries users {carried}")
        if len(data) > self.format.payload_bytes:
            raise ValueError(
                f"a packet of {len(data)} bytes for user {user} is too long: "
                f"payload_bytes={self.format.payload_bytes}"
            )

    def chips(self, payloads: Mapping[int, bytes]) -> Samples:
        """The next burst, before pulse shaping. A user without a payload sends filler."""
        for user, data in payloads.items():
            self.check(user, data)
        bits = np.tile(self.format.filler[:, None], len(self.users))
        for user, data in payloads.items():
            packet = Packet(user, self._sequence[user], bytes(data))
            bits[:, self.users.index(user)] = self.format.framing.packet_bits(packet)
            self._sequence[user] = (packet.sequence + 1) % SEQUENCE_NUMBERS
        bits ^= self.format.whitening[:, self.users]
        return self.format.radio_chips(self.radio, to_signs(bits))

    def burst(self, payloads: Mapping[int, bytes]) -> Samples:
        """The next burst as samples. Its gap holds the filter's tail, so bursts can be joined."""
        chips = self.chips(payloads)
        impulses = np.zeros(len(self.taps) - 1 + len(chips) * self.sps, np.complex64)
        impulses[len(self.taps) - 1 :: self.sps] = chips
        return correlate(impulses, self.taps)

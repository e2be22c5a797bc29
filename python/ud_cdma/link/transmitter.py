# SPDX-License-Identifier: GPL-3.0-or-later
"""From packets to a burst."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import noise_variance
from ..codes import Code, check_linear
from ..model.modulations import modulation as modulation_named
from .formats.format1 import BurstFormat, suits_format_1
from .formats.format2 import FEC_NAMES, UplinkFormat
from .formats.frames import SEQUENCE_NUMBERS, Packet
from .formats.layout import PAYLOAD_BYTES, Format, check_radios
from .signals import SPS, Samples, check_sps, correlate, pulse

_FULL_SCALE = 0.99  # which leaves room for rounding to 8 bits


class Transmitter:
    """Makes the bursts of one radio, which carries the users k with k mod `radios` = `radio`.

    It sends format 2, whose radios need no shared clock or start, with `free_running`, with
    `modulation="qpsk"`, or if `fec` is one of `FEC_NAMES`. That format always has FEC: "conv",
    unless another is named. It also does for a matrix that is complex, or whose entries are far
    from 1. Otherwise it sends format 1.
    """

    def __init__(
        self,
        code: Code,
        *,
        radios: int = 1,
        radio: int = 0,
        fec: bool | str = False,
        payload_bytes: int = PAYLOAD_BYTES,
        sps: int = SPS,
        free_running: bool = False,
        modulation: str = "bpsk",
    ) -> None:
        self.format: Format
        self.radio = checks.integer("radio", radio, 0, check_radios(check_linear(code), radios) - 1)
        fec = fec if isinstance(fec, str) else checks.flag("fec", fec)
        bpsk = modulation_named(modulation).name == "bpsk"
        is_plain = bpsk and not isinstance(fec, str) and suits_format_1(code, radios)
        if checks.flag("free_running", free_running) or not is_plain:
            self.format = UplinkFormat(
                code,
                radios=radios,
                fec=fec if isinstance(fec, str) else FEC_NAMES[0],
                payload_bytes=payload_bytes,
                modulation=modulation,
            )
        else:
            self.format = BurstFormat(
                code, radios=radios, fec=bool(fec), payload_bytes=payload_bytes
            )
        self.sps = check_sps(sps)
        self.users = self.format.users_of(self.radio)
        self._sequence = dict.fromkeys(self.users, 0)
        taps = pulse(self.sps)
        worst = max(np.abs(taps[phase :: self.sps]).sum() for phase in range(self.sps))
        # The same for all radios, and such that no data can pass full scale.
        self.taps: NDArray[np.float32] = taps * np.float32(_FULL_SCALE / (worst * self.format.peak))

    def noise_voltage(self, ebn0_db: float) -> float:
        """The RMS of complex noise that leaves the samples, at a gain of 1, with this Eb/N0.

        In format 2 that is for each information bit, and in format 1 for each bit of a symbol.
        """
        variance = noise_variance(self.format.code, ebn0_db) / self.format.info_per_symbol
        return float(np.sqrt(2 * variance * self.taps @ self.taps))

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
        packets = {
            user: Packet(user, self._sequence[user], bytes(data)) for user, data in payloads.items()
        }
        for user in packets:
            self._sequence[user] = (self._sequence[user] + 1) % SEQUENCE_NUMBERS
        return self.format.group(self.radio).chips(self.radio, packets)

    def burst(self, payloads: Mapping[int, bytes]) -> Samples:
        """The next burst as samples. Its gap holds the filter's tail, so bursts can be joined."""
        chips = self.chips(payloads)
        impulses = np.zeros(len(self.taps) - 1 + len(chips) * self.sps, np.complex64)
        impulses[len(self.taps) - 1 :: self.sps] = chips
        return correlate(impulses, self.taps)

# SPDX-License-Identifier: GPL-3.0-or-later
"""From packets to a burst."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..channels import noise_variance
from ..codes import Code, check_linear
from ..model.modulations import modulation as modulation_named
from .formats.format1 import BurstFormat, suits_format_1
from .formats.format2 import UplinkFormat
from .formats.frames import SEQUENCE_NUMBERS, Packet
from .formats.layout import PAYLOAD_BYTES, Format, check_radios
from .signals import SPS, Samples, check_sps, correlate, pulse

_FULL_SCALE = 0.99  # which leaves room for rounding to 8 bits
_LENGTHS = 16  # of bursts, whose tables are kept


def _format(
    code: Code,
    radios: int,
    fec: bool | str | None,
    payload_bytes: int,
    modulation: str,
    free_running: bool,
    in_step: bool,
) -> Format:
    if free_running and in_step:
        raise ValueError("in_step=True and free_running=True: give only one of them")
    is_plain = modulation_named(modulation).name == "bpsk" and suits_format_1(code, radios)
    runs_free = free_running or not is_plain or isinstance(fec, str)
    if not isinstance(fec, str):
        coded = (radios == 1 or in_step) if fec is None else checks.flag("fec", fec)
        fec = "conv" if coded or runs_free else "none"
    if not in_step and (runs_free or radios == 1):
        settings = {"fec": fec, "modulation": modulation}
        return UplinkFormat(code, radios=radios, payload_bytes=payload_bytes, **settings)
    if not is_plain:
        raise ValueError("in_step=True: takes only BPSK, and a real matrix with entries near 1")
    coded = checks.choice("fec", fec, ("conv", "none")) == "conv"
    return BurstFormat(code, radios=radios, fec=coded, payload_bytes=payload_bytes)


class Transmitter:
    """Makes the bursts of one radio, which carries the users k with k mod `radios` = `radio`.

    Args:
        fec: one of `FEC_NAMES`, or True for "conv". One radio has "conv" unless told otherwise.
        payload_bytes: the longest packet. A burst that runs free is only as long as its own.
        free_running: for radios that share no clock or start, which send format 2. So does one
            radio alone, and so do any with QPSK, a named `fec`, or a matrix that is complex or
            whose entries are far from 1. All those have FEC, unless `fec="none"`.
        in_step: for radios that start together, which send format 1. Several radios do so unless
            told otherwise, and then have FEC only with `fec=True`.
    """

    def __init__(
        self,
        code: Code,
        *,
        radios: int = 1,
        radio: int = 0,
        fec: bool | str | None = None,
        payload_bytes: int = PAYLOAD_BYTES,
        sps: int = SPS,
        free_running: bool = False,
        in_step: bool = False,
        modulation: str = "bpsk",
    ) -> None:
        self.radio = checks.integer("radio", radio, 0, check_radios(check_linear(code), radios) - 1)
        flags = checks.flag("free_running", free_running), checks.flag("in_step", in_step)
        self.format = _format(code, radios, fec, payload_bytes, modulation, *flags)
        self._shortened = lru_cache(_LENGTHS)(self.format.shortened)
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
        burst = self.format
        if packets and (longest := max(1, *map(len, payloads.values()))) < burst.payload_bytes:
            burst = self._shortened(longest)
        return burst.group(self.radio).chips(self.radio, packets)

    def burst(self, payloads: Mapping[int, bytes]) -> Samples:
        """The next burst as samples. Its gap holds the filter's tail, so bursts can be joined."""
        chips = self.chips(payloads)
        impulses = np.zeros(len(self.taps) - 1 + len(chips) * self.sps, np.complex64)
        impulses[len(self.taps) - 1 :: self.sps] = chips
        return correlate(impulses, self.taps)

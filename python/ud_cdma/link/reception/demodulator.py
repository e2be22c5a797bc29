# SPDX-License-Identifier: GPL-3.0-or-later
"""From the samples of one burst to its packets and its report."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...coding import FrameDecoder
from ..acquisition.differential import Acquisition
from ..formats.fec import Whitened
from ..formats.format1 import BurstFormat
from ..formats.frames import FILLER_LIKENESS, Packet
from ..formats.sequences import to_signs
from ..report import SOFT_SYMBOLS, Burst, RadioReport, out_of_limits
from ..signals import MatchedFilter, Samples, shifted
from .cancellation import cancel
from .detection import ReceivedSymbols, equalise
from .tracking import ChannelEstimate, Clock, Tracker

_FAR_OFF = 0.75  # chips from the median: radios within the limits lie at most 0.5 apart
# From this noise variance on, decisions lose some frame of most bursts on 8x13 to 32x81. On 32x81
# they also cost more than iterating from 1.2 on.
_ITERATE_FIRST = 0.85


class _Frames(NamedTuple):
    symbols: ReceivedSymbols
    bits: NDArray[np.uint8]
    packets: list[Packet]
    bad_users: list[int]


class Demodulator:
    """Receives bursts of one format."""

    def __init__(self, burst: BurstFormat, matched: MatchedFilter) -> None:
        self.format = burst
        self._matched = matched
        self._trackers = [Tracker(burst, radio) for radio in range(burst.radios)]
        # An inverted spectrum shows only in the rotations, as all else in a burst is real.
        inverted = copy.copy(burst)
        inverted.rotations = burst.rotations.conj()
        self._spectra = [burst, inverted]

    @cached_property
    def _decoder(self) -> FrameDecoder:
        return FrameDecoder(self.format.code, Whitened(self.format.whitening))

    def __call__(
        self, samples: Samples, acquisitions: Sequence[Acquisition], first_sample: int
    ) -> Burst:
        """`samples` begin at `first_sample` of the stream, to which the acquisitions refer."""
        burst, sps = self.format, self._matched.sps
        samples = samples - samples.mean()
        scale = float(np.abs(samples.view(np.float32)).max())
        samples *= np.float32(1 / scale)

        offsets, clocks, derotated = {}, {}, {}
        for acquired in acquisitions:
            radio = acquired.header.radio
            offsets[radio] = acquired.frequency
            derotated[radio] = shifted(samples, -acquired.frequency / sps)
            start = acquired.burst_start - first_sample / sps
            clocks[radio] = self._trackers[radio].clock(self._matched, derotated[radio], start)
        central = sorted(offsets, key=offsets.__getitem__)[len(offsets) // 2]
        clock = self._common_clock(list(clocks.values()))
        chips = self._matched(derotated[central], clock.at(np.arange(burst.chips)))
        channels = {
            radio: self._trackers[radio].channel(chips, offsets[radio] - offsets[central])
            for radio in sorted(offsets)
        }

        users = sorted(user for radio in channels for user in burst.users_of(radio))
        symbols, bits, packets, bad_users = self._read(chips, channels, users)

        wrong = np.count_nonzero(bits != burst.filler[:, None], axis=0)
        idle = set(users) - {packet.user for packet in packets}
        fillers = [user for user in idle if wrong[user] < (1 - FILLER_LIKENESS) * burst.symbols]
        radios = self._describe(channels, clocks, offsets[central], scale)
        signal = sum(10 ** (own.ebn0_db / 10) * len(burst.users_of(own.radio)) for own in radios)
        return Burst(
            sample=first_sample + round(clock.start * sps),
            payload_bytes=burst.payload_bytes,
            radios=radios,
            whole=all(channel.steady for channel in channels.values()),
            snr_db=10 * math.log10(signal / burst.code.chips),
            packets=packets,
            good_frames=len(users) - len(bad_users),
            bad_users=[user for user in bad_users if user not in fillers],
            problems=out_of_limits(radios) | self._broken(channels),
            filler_bits=len(fillers) * burst.symbols,
            filler_errors=int(wrong[fillers].sum()),
            chips=symbols.chips,
            bits=bits,
            end=first_sample + round(clock.at(burst.chips) * sps),
            users=users,
            soft=symbols.soft(bits[:SOFT_SYMBOLS] ^ burst.whitening[:SOFT_SYMBOLS], users),
            radio_count=burst.radios,
        )

    def _common_clock(self, clocks: Sequence[Clock]) -> Clock:
        """Midway between the radios, leaving out any that is far off."""
        middle = self.format.chips / 2
        median = sorted(clocks, key=lambda clock: clock.at(middle))[(len(clocks) - 1) // 2]
        near = [clock for clock in clocks if abs(clock.at(middle) - median.at(middle)) < _FAR_OFF]
        clock_offset = sum(clock.clock_offset for clock in near) / len(near)
        times = [clock.at(middle) for clock in near]
        return Clock((min(times) + max(times)) / 2 - middle * (1 + clock_offset), clock_offset)

    def _read(
        self, chips: Samples, channels: Mapping[int, ChannelEstimate], users: list[int]
    ) -> _Frames:
        """Tries the spectrum both ways up, until a rotating radio's frame shows the right one."""
        if self.format.radios == 1:
            return self._read_frames(equalise(self.format, chips, channels[0]), users)
        rotating = {user for user in users if user % self.format.radios}
        tries = []
        for spectrum in self._spectra if rotating else self._spectra[:1]:
            tries.append(self._read_frames(cancel(spectrum, chips, channels), users))
            if rotating.difference(tries[-1].bad_users):
                self._spectra = [spectrum]
                return tries[-1]
        return tries[0]

    def _read_frames(self, symbols: ReceivedSymbols, users: Sequence[int]) -> _Frames:
        """With FEC there are two ways, by decisions and by iterating. The cheaper goes first."""
        burst = self.format
        valid: dict[int, Packet | None] = {}
        noisy = burst.fec and symbols.noise_var > _ITERATE_FIRST
        if noisy:
            self._iterate(symbols, users, valid)
        # Filler, whether valid or not, needs the decisions to measure their BER.
        if all(valid.get(user) for user in users):
            bits = (self._decoder.detected > 0) ^ burst.whitening
        else:
            bits = symbols.bits() ^ burst.whitening
            for user in set(users).difference(valid):
                good, packet = burst.framing.decode(user, to_signs(bits[:, user]))
                if good:
                    valid[user] = packet
            if burst.fec and not noisy and len(valid) < len(users):
                self._iterate(symbols, users, valid)
        packets = [packet for user in users if (packet := valid.get(user))]
        return _Frames(symbols, bits, packets, [user for user in users if user not in valid])

    def _iterate(
        self, symbols: ReceivedSymbols, users: Sequence[int], valid: dict[int, Packet | None]
    ) -> None:
        """Adds to the `valid` frames, until all the users' are."""
        for info in symbols.rounds(self._decoder):
            words = np.packbits(info, axis=1)
            for user in set(users).difference(valid):
                good, packet = self.format.framing.read(user, words[user].tobytes())
                if good:
                    valid[user] = packet
            if len(valid) == len(users):
                return

    def _describe(
        self,
        channels: Mapping[int, ChannelEstimate],
        clocks: Mapping[int, Clock],
        offset: float,
        scale: float,
    ) -> list[RadioReport]:
        middle = self.format.chips // 2
        noise_var = float(np.median([channel.noise_var for channel in channels.values()]))
        return [
            RadioReport(
                radio=radio,
                gain_db=20 * math.log10(own.level * scale),
                phase=math.remainder(
                    np.angle(own.gains[middle]) + math.tau * offset * clocks[radio].at(middle),
                    math.tau,
                ),
                carrier_offset=offset + own.frequency,
                delay=clocks[radio].at(middle) - clocks[min(channels)].at(middle),
                clock_ppm=-1e6 * clocks[radio].clock_offset,
                ebn0_db=10 * math.log10(self.format.code.bit_energy * own.level**2 / noise_var / 2),
            )
            for radio, own in channels.items()
        ]

    @staticmethod
    def _broken(channels: Mapping[int, ChannelEstimate]) -> dict[str, str]:
        return {
            f"radio {radio} lost": f"radio {radio}: lost part-way through a burst, which was cut "
            "short, lacks samples or met interference"
            for radio, channel in channels.items()
            if not channel.steady
        }

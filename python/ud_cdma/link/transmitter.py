# SPDX-License-Identifier: GPL-3.0-or-later
"""From packets, or from any spreader's chips, to a radio's bursts."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..channels import noise_variance
from ..codes import AnyCode, Code, check_code, check_linear
from ..model.modulations import modulation as modulation_named
from .formats.format2 import UplinkFormat
from .formats.frames import SEQUENCE_NUMBERS, Packet
from .formats.in_step import (
    FRAME_NUMBERS,
    InStepFormat,
    OpenFormat,
    PacketFormat,
    ProbeFormat,
    ProbeHeader,
    Stamp,
)
from .formats.layout import PAYLOAD_BYTES, Format
from .signals import SPS, Samples, check_sps, correlate, pulse

_FULL_SCALE = 0.99  # which leaves room for rounding to 8 bits
_LENGTHS = 16  # of bursts, whose tables are kept
_MAX_ENTRY = 32


class Radio:
    """What all transmitters share. It carries the users k with k mod `radios` = `radio`."""

    def __init__(self, burst: Format, radio: int, sps: int) -> None:
        self.format, self.sps = burst, check_sps(sps)
        self.radio = checks.integer("radio", radio, 0, burst.radios - 1)
        self.users = burst.users_of(self.radio)
        taps = pulse(self.sps)
        worst = max(np.abs(taps[phase :: self.sps]).sum() for phase in range(self.sps))
        # The same for all radios, and such that no data can pass full scale.
        self.taps: NDArray[np.float32] = taps * np.float32(_FULL_SCALE / (worst * burst.peak))
        self._frame = 0  # the number of the next

    def noise_voltage(self, ebn0_db: float) -> float:
        """The RMS of complex noise that leaves the samples, at a gain of 1, with this Eb/N0 for
        each information bit."""
        variance = noise_variance(self.format.code, ebn0_db) / self.format.info_per_symbol
        return float(np.sqrt(2 * variance * self.taps @ self.taps))

    def probe(self, frame: int) -> Samples:
        """The chips that a radio sends for a frame while it is not yet in step."""
        header = ProbeHeader(self.format.radios - 1, self.radio, _frame_number(frame))
        probe = ProbeFormat(self.format.code, header)
        return np.pad(probe.layout(self.radio).known, (0, probe.gap))

    def shaped(self, chips: Samples) -> Samples:
        """As samples. A burst's gap holds the filter's tail, so bursts can be joined."""
        impulses = np.zeros(len(self.taps) - 1 + len(chips) * self.sps, np.complex64)
        impulses[len(self.taps) - 1 :: self.sps] = chips
        return correlate(impulses, self.taps)

    def _finished(self, burst: Format, chips: Samples, frame: int | None, symbols: int) -> Samples:
        """With its stamp, if the format has one, and its gap."""
        number = _frame_number(self._frame if frame is None else frame)
        self._frame = number + 1
        if isinstance(burst, InStepFormat):
            chips[burst.stamp_chips] = burst.stamp(self.radio, Stamp(number, symbols))
        return np.pad(chips, (0, burst.chips - len(chips)))


def _frame_number(frame: int) -> int:
    return checks.integer("frame", frame, 0) % FRAME_NUMBERS


class ChipTransmitter(Radio):
    """Puts a preamble, a header and pilots around any chips, for a `ChipReceiver`.

    `code` and `modulation` tell only how large the chips can be, and `code` may be a codebook.
    Several radios must be in step.
    """

    format: OpenFormat

    def __init__(
        self,
        code: AnyCode,
        *,
        radios: int = 1,
        radio: int = 0,
        modulation: str = "bpsk",
        frame_symbols: int | None = None,
        sps: int = SPS,
    ) -> None:
        burst = OpenFormat(check_code(code), radios, modulation, frame_symbols)
        super().__init__(burst, radio, sps)
        self._layout = burst.layout(self.radio)

    def chips(self, spread: ArrayLike, frame: int | None = None) -> Samples:
        """The next frame, before pulse shaping, from (symbols, L). Fewer than `format.symbols`
        end a stream. `frame` is its number, by default one more than the last."""
        given, (most, chips) = checks.numeric_array("spread", spread), self._layout.scrambler.shape
        if given.ndim != 2 or given.shape[1] != chips or not 0 < len(given) <= most:
            raise ValueError(f"spread has shape {given.shape}: must be (1 to {most}, {chips})")
        if not np.isfinite(given).all():
            raise ValueError("spread has NaN or infinite chips: must be finite")
        symbols = np.pad(given.astype(np.complex64), ((0, most - len(given)), (0, 0)))
        return self._finished(self.format, self._layout.filled(symbols), frame, len(given))

    def burst(self, spread: ArrayLike) -> Samples:
        """The next frame as samples."""
        return self.shaped(self.chips(spread))


def _is_plain(code: Code, modulation: str) -> bool:
    """BPSK on a real matrix with entries near 1, which several radios send in step by default."""
    sizes, is_bpsk = np.abs(code.matrix), modulation_named(modulation).name == "bpsk"
    is_near_1 = sizes.sum(axis=1).max() >= 1 and sizes.max() <= _MAX_ENTRY
    return bool(is_bpsk and is_near_1 and not code.is_complex)


def _packet_format(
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
    is_named = isinstance(fec, str)
    wants_fec = None if fec is None or is_named else checks.flag("fec", fec)
    if not (in_step or free_running or is_named) and _is_plain(code, modulation):
        in_step = radios > 1
        if wants_fec is None:
            wants_fec = not in_step
    elif not in_step:
        wants_fec = True  # radios that run free are told apart by it, unless "none" is named
    if not isinstance(fec, str):
        fec = "none" if wants_fec is False else "conv"
    kind = PacketFormat if in_step else UplinkFormat
    return kind(code, radios=radios, fec=fec, payload_bytes=payload_bytes, modulation=modulation)


class Transmitter(Radio):
    """Makes one radio's bursts of packets.

    Args:
        fec: one of `FEC_NAMES`, or True for "conv". One radio has "conv" unless told otherwise.
        payload_bytes: the longest packet. A burst that runs free is only as long as its own.
        free_running: for radios that share no clock or start. So does one radio alone, and unless
            told `in_step`, so do any with QPSK, a named `fec`, or a matrix that is complex or whose
            entries are far from 1. All those have FEC, unless `fec="none"`.
        in_step: for up to 64 radios that start together, or are steered by feedback. Several radios
            are in step unless told otherwise, but then have FEC only with `fec=True`.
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
        flags = checks.flag("free_running", free_running), checks.flag("in_step", in_step)
        burst = _packet_format(check_linear(code), radios, fec, payload_bytes, modulation, *flags)
        super().__init__(burst, radio, sps)
        self._shortened = lru_cache(_LENGTHS)(self.format.shortened)
        self._sequence = dict.fromkeys(self.users, 0)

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

    def chips(self, payloads: Mapping[int, bytes], frame: int | None = None) -> Samples:
        """The next burst, before pulse shaping. A user without a payload sends filler.
        `frame` is its number for radios in step, by default one more than the last."""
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
        chips = burst.group(self.radio).chips(self.radio, packets)
        return self._finished(burst, chips, frame, 0)

    def burst(self, payloads: Mapping[int, bytes]) -> Samples:
        """The next burst as samples."""
        return self.shaped(self.chips(payloads))

# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst that radios in step send together."""

from __future__ import annotations

import math

import numpy as np

from ...codes import Code
from ..acquisition import Acquisition
from ..formats.in_step import PREAMBLES, InStepFormat, OpenFormat, Stamp
from ..formats.joint import JointFormat
from ..formats.sequences import to_signs
from ..signals import Samples, power
from .held import HeldBurst
from .joint import JointEqualiser, Signs, is_mirrored
from .joint_channel import MARGIN, JointChannel
from .payload import Decisions, Payload, decide, payload_of
from .replica import Replica
from .tracking import Clock

_SAME_START = 1.0  # chips: from there on, the others' timing finds nothing of a radio's pilots
_SAME_CARRIER = 0.4  # cycles in a block of pilots, of which half a cycle would be ambiguous
_LEFT = 0.2  # of the strongest radio's amplitude, by its timing error or its own faults
# These counts trade time against errors. They are chosen, not derived.
_MOST_GAIN_FITS = 5
_MOST_TIMING_FITS = 4
_ROUNDS = 3  # of decisions, whose spill is taken off for the next
_REPAIRS = 2
_MOST_REPAIRED_BITS = 33  # in a symbol: those of 16x33


class JointBurst(HeldBurst):
    """Each radio is tracked by its pilots alone, as its data lies under the others'."""

    format: JointFormat
    channel: JointChannel  # from the first update on
    equaliser: JointEqualiser
    stamps: dict[int, Stamp]
    _signs: Signs | None = None  # of the symbols' bits, as last decided

    @property
    def radios(self) -> list[int]:
        """Until it is heard, those that may send."""
        if self.payload:
            return list(self.payload.radios)
        in_step = isinstance(self.format, InStepFormat)
        return list(range(self.format.radios)) if in_step else sorted(self.acquisitions)

    @property
    def level(self) -> float:
        return math.sqrt(self.channel.powers.max())

    @property
    def snr(self) -> float:
        powers = [self.format.symbol_power(radio) for radio in self.channel.radios]
        return float((self.channel.powers @ powers / self.channel.noise).sum())

    def takes(self, acquired: Acquisition) -> bool:
        own = self.acquired
        near = abs(acquired.time - own.time) < _SAME_START
        tuned = abs(acquired.frequency - own.frequency) * self.format.shared.block < _SAME_CARRIER
        is_new = acquired.radio < self.format.radios and acquired.radio not in self.acquisitions
        return acquired.header == own.header and near and tuned and is_new

    def leaves(self, acquired: Acquisition) -> bool:
        if not self.heard or acquired.header != self.acquired.header:
            return False
        faint = acquired.amplitude < _LEFT * self.level * self.format.pilot_amplitude(0)
        return faint and abs(acquired.time - self.acquired.time) < MARGIN

    def add(self, acquired: Acquisition) -> None:
        self.acquisitions[acquired.radio] = acquired
        if acquired.clock_offset is not None and not self.updates:
            self.acquired = acquired
        if not (isinstance(self.format, InStepFormat) or self.reported):
            self.updates = 0  # format 1 knows its radios only by their preambles

    def time_of(self, chip: float) -> float:
        return self.origin + self._clock.at(chip)

    def heard_to_end(self, radio: int) -> bool:
        if radio not in self.channel.radios:
            return False
        powers = power(self.channel.gains[:, self.channel.radios == radio]).sum(axis=(0, 1))
        return bool(powers[-1] > powers.mean() / 4)

    def predict_next(self) -> Acquisition:
        channel = self.channel
        frequency = float(np.median(channel.carriers))
        spread = zip(self.radios, channel.delays, channel.carriers - frequency, strict=True)
        # The next header is read where the radios that share a preamble add up best.
        assert isinstance(self.format, InStepFormat)
        gains = channel.gains_at(np.array([self.format.chips]))[..., 0]
        shared = channel.radios[:, None] % PREAMBLES == np.arange(PREAMBLES)
        sizes = np.abs(gains * self.format.preambles[channel.radios, 0] @ shared).max(axis=0)
        return self.acquired._replace(
            radio=int(sizes.argmax()),
            amplitude=float(sizes.max()),
            time=self.time_of(self.format.chips),
            frequency=frequency,
            clock_offset=self._clock.offset,
            spread=tuple(spread),
        )

    def soft(self, symbols: int) -> Signs:
        """The first so many symbols' matched filters, with the other bits cancelled."""
        if self._signs is None:
            return np.zeros((0, 0), np.float32)
        return self.equaliser.soft(self.symbols, self._signs[:symbols])

    @property
    def _clock(self) -> Clock:
        if self.heard:
            return self.channel.clock
        if self.acquired.clock_offset is not None:
            return Clock(self.acquired.time - self.origin, self.acquired.clock_offset)
        times = [acquired.time for acquired in self.acquisitions.values()]
        return Clock((min(times) + max(times)) / 2 - self.origin, 0)

    def _noise_power(self) -> tuple[float, float]:
        """Once all radios are decoded, better gains would uncover no one."""
        share = len(self.radios) / len(self.format.shared.pilots)
        return float(self.channel.noise.mean()), share * (len(self.radios) < self.format.radios)

    def _round(self, samples: Samples) -> Replica | None:
        channel = self._estimate(samples)
        if not len(channel.radios):
            self.channel = self.channel if self.heard else channel
            return None
        self.channel, radios = channel, channel.radios.tolist()
        self._mirrored = self.format.has_real_chips and is_mirrored(channel)
        if not self.payload or self.payload.radios != radios:
            self.payload, self._signs = payload_of(self.group, radios), None
        self.stamps = self._read_stamps()
        self._refit(samples)
        self._decode(self.payload, samples)
        return channel.rebuilt(self._arriving)

    def _estimate(self, samples: Samples) -> JointChannel:
        """Which radios send, with their gains and carriers."""
        own, sent = self.acquired, self.format
        if isinstance(sent, InStepFormat):
            guesses = dict.fromkeys(range(sent.radios), (0.0, 0.0))
            guesses |= {radio: (delay, offset) for radio, delay, offset in own.spread}
        else:
            found = sorted(self.acquisitions.items())
            guesses = {radio: (0.0, each.frequency - own.frequency) for radio, each in found}
        signal = own.frequency, own.inverted, guesses, self.antennas
        channel = JointChannel(sent.shared, self.matched, self._clock, *signal)
        if own.clock_offset is None and not self.heard:
            channel.lock(samples)
        channel.read(samples)
        for _ in range(_MOST_GAIN_FITS):
            if channel.fit_gains():
                break
        channel.drop_silent()
        return channel

    def _read_stamps(self) -> dict[int, Stamp]:
        """Those that are read serve as pilots, and tell the timing best: no data lies near them."""
        sent, channel = self.format, self.channel
        if not isinstance(sent, InStepFormat):
            return {}
        places, radios = sent.stamp_chips, channel.radios.tolist()
        carriers = sent.stamp_carriers[radios]
        gains = channel.gains_at(places[:, sent.walsh // 2])
        heard = channel.chips[:, MARGIN + places] / channel.noise[:, None, None]
        llrs = np.sqrt(8) * np.einsum("arp,rpw,apw->rp", gains.conj(), carriers.conj(), heard)
        read = dict(zip(radios, sent.read_stamps(llrs), strict=True))
        means = np.tanh(llrs.real / 2) + 1j * np.tanh(llrs.imag / 2)
        chips = (means[..., None] / np.sqrt(2) * carriers).astype(np.complex64)
        for row, radio in zip(chips, radios, strict=True):
            if stamp := read[radio]:
                row[:] = sent.stamp(radio, stamp)
        channel.learn(places.ravel(), chips.reshape(len(radios), -1))
        return {radio: stamp for radio, stamp in read.items() if stamp}

    def _refit(self, samples: Samples) -> None:
        """The timing, the echoes and the gains, with the symbols as far as they are decided."""
        for _ in range(_MOST_TIMING_FITS):
            settled = self.channel.fit_timing(self._data())
            self.channel.read(samples)
            self.channel.fit_gains(self._data())
            if settled:
                break
        self.equaliser = JointEqualiser(self.group, self.channel, self._mirrored)
        self.symbols = self.equaliser.symbols(self._signs)

    def _data(self) -> Samples | float:
        if self._signs is None:
            return 0
        equaliser = JointEqualiser(self.group, self.channel, self._mirrored)
        return equaliser.arriving(self._signs, self.channel.taps)

    def _decode(self, payload: Payload, samples: Samples) -> None:
        if isinstance(self.format, OpenFormat):
            self._decide_open(self.format, payload, samples)
            return
        for turn in range(_ROUNDS):
            if not payload.done:
                payload.resume(self.symbols)
            self._signs = payload.means
            if payload.done or not self.equaliser.spills:
                return
            if isinstance(payload, Decisions):
                self._signs = self.equaliser.softened(self.symbols, payload.means)
            if turn or not isinstance(payload, Decisions):
                self._refit(samples)
            else:  # which is quicker, and mostly enough
                self.symbols = self.equaliser.symbols(self._signs)
        if isinstance(payload, Decisions) and self._signs is not None:
            self._repair(payload, self._signs)

    def _repair(self, payload: Payload, signs: Signs) -> None:
        for _ in range(_REPAIRS if signs.shape[1] <= _MOST_REPAIRED_BITS else 0):
            signs = self.equaliser.repaired(signs)
            self.symbols = self.equaliser.symbols(signs)
            payload.resume(self.symbols._replace(decided=(signs > 0).view(np.uint8)))
            self._signs = payload.means

    def _decide_open(self, sent: OpenFormat, payload: Payload, samples: Samples) -> None:
        """The chips go on to the user's despreader. Decisions serve only to take off their spill,
        and to uncover a weak radio that joins. Other chips than the code's come to no harm."""
        if not isinstance(sent.spreading, Code) or sent.modulation.axis_bits > 1:
            return
        for _ in range(_ROUNDS - 1):
            if self.equaliser.spills or not payload.done:
                self._signs = to_signs(decide(self.group, self.symbols))
            if not self.equaliser.spills:
                return
            self._refit(samples)

    def _arriving(self, taps: Samples) -> Samples:
        """All the burst's chips, as far as they are known."""
        channel, start = self.channel, self.format.shared.start
        chips = channel.known_chips(taps)
        if self._signs is not None:
            chips += self.equaliser.arriving(self._signs, taps)
        preambles = self.format.preambles[channel.radios]
        return chips + channel.arriving(np.arange(start), preambles, taps)

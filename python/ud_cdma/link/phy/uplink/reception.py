"""One burst of one radio, from when its head is found until it leaves the receiver's window."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _native, coding
from ..frames import Packet
from ..report import Burst, RadioReport
from ..signals import PULSE_CHIPS, MatchedFilter, Samples
from .head import HEAD_CHIPS
from .layout import SLOT, RadioLayout
from .search import CARRIER_RANGE, Head

_MAX_VISITS = 24
_MAX_ROUNDS = 12  # of the decoder, in one visit
_PROGRESS = 0.9  # a round must leave less than this of the bits' variance, to earn another
_WORTH_A_VISIT = 0.03  # the share of the noise that it must be free of
_FILLER_LIKENESS = 0.75  # other data shares half of its bits with filler


class Reception:
    """Holds the burst's samples as best they are known, which the window has subtracted.

    `head.time` counts from the stream's start, as do the samples `first` and `end`. `stretch` is
    the clock's, if the radio's last burst told it.
    """

    def __init__(
        self, layout: RadioLayout, matched: MatchedFilter, head: Head, stretch: float | None
    ) -> None:
        burst = layout.format
        self.layout, self.head = layout, head
        self._origin = math.floor(head.time) - PULSE_CHIPS
        self.first = self._origin * matched.sps
        self.end = matched.reach(head.time + burst.chips * (1 + _native.MAX_STRETCH))
        self.visits = 0
        self.heard = self.decoded = self.reported = False

        self._matched = matched
        grid = matched.bank, matched.sps, head.time - self._origin, stretch or 0, head.frequency
        unit = head.amplitude / layout.amplitude
        self._path = _native.radio_path(*grid, unit, head.inverted, layout.sequences.pilots)
        self._subtracted: Samples | None = None  # its samples as last rebuilt, negated
        self._locked = stretch is not None
        self._words: list[coding.Decoded] = []
        self._expected = layout.known
        self._variance = 1.0  # of the bits, about their means
        self._power = 0.0  # of the residual that it last had to make do with

    @cached_property
    def _decoders(self) -> list[coding.FrameDecoder]:
        """One for each word, made only if the burst is heard."""
        code, burst = self.layout.code, self.layout.format
        return [
            coding.FrameDecoder(code, burst.codec, modulation=burst.modulation.name)
            for _ in range(burst.words)
        ]

    @property
    def stretch(self) -> float:
        return self._path.stretch

    @property
    def lasted(self) -> bool:
        """Whether the radio is heard to the burst's end."""
        return self.heard and bool(abs(self._path.gains[-1]) > self._path.level / 2)

    def next_head(self) -> Head:
        """Where the radio's next burst will be, if it follows at once."""
        path = self._path
        return self.head._replace(
            time=self._origin + path.start + self.layout.format.chips * (1 + path.stretch),
            frequency=path.carrier,
            amplitude=path.unit * path.level * self.layout.amplitude,
        )

    def wants_visit(self, residual: Samples) -> bool:
        """Whether enough has been cancelled since the last. Once decoded, a burst gains only by
        the noise that got into its gains."""
        if not 0 < self.visits < _MAX_VISITS:
            return not self.visits
        gone = (self._power - _mean_power(residual)) / self._path.unit**2
        noise = self._path.noise
        share = 1 / self._path.averaged if self.decoded else 1
        return gone * share > _WORTH_A_VISIT * max(noise - gone, noise / 100)

    def visit(self, residual: Samples) -> Samples | None:
        """Tracks and decodes, with the others as noise. Returns what to add to the residual."""
        path, before = self._path, self._subtracted
        samples = residual.copy() if before is None else residual - before
        self.visits += 1
        self._power = _mean_power(residual)
        if not self._locked:
            self._lock(samples)
        path.read(samples, len(self._expected))
        self._fit_gains()
        if not path.present:
            return None
        self.heard = True
        if not self.decoded:
            self._decode()
            self._fit_gains()
        path.fit_clock()
        self._subtracted = np.zeros_like(residual)
        path.subtract(self._subtracted)
        if self.decoded:
            self._power = _mean_power(np.add(samples, self._subtracted, out=samples))
        return self._subtracted if before is None else np.subtract(self._subtracted, before, before)

    def _lock(self, samples: Samples) -> None:
        """Fits the clock over a reach that grows as the line gets surer."""
        reach = HEAD_CHIPS
        while reach < 3 * len(self._expected):
            self._path.read(samples, min(reach, len(self._expected)))
            self._path.fit_gains(self._expected, 0, HEAD_CHIPS)
            self._path.fit_clock()
            reach *= 3
        self._locked = True

    def _fit_gains(self) -> None:
        unknown = self._variance * self.layout.format.symbol_power(self.layout.radio)
        self._path.fit_gains(self._expected, unknown, HEAD_CHIPS)

    def _decode(self) -> None:
        layout, words = self.layout, len(self._decoders)
        upright, noise_vars = self._path.upright()
        self._chips = upright[layout.symbol_chips] * layout.symbol_scrambler.conj()
        noise_vars = noise_vars[layout.symbol_chips[:, layout.code.chips // 2] // SLOT]
        chips = self._chips.real if layout.is_real else self._chips
        frames = list(map(_whitened, np.split(chips, words), np.split(noise_vars, words)))
        # Few users hardly disturb each other: a second round pays only once others are cancelled.
        for _ in range(_MAX_ROUNDS if layout.code.users > layout.code.chips else 1):
            self._words = [
                decoder.round(frame, 1.0, gains)
                for decoder, (frame, gains) in zip(self._decoders, frames, strict=True)
            ]
            self.decoded = all(word.checked.all() for word in self._words)
            # Only what the code says of a bit is free of the noise on that bit's own chips.
            llrs = np.concatenate([each.posterior - each.detected for each in self._decoders])
            means, before = np.tanh(llrs / 2), self._variance
            self._variance = max(0, 1 - _mean_power(means))
            if self.decoded or self._variance >= _PROGRESS * before:
                break
        self._expected = layout.spread(means)

    def report(self, residual: Samples, problems: dict[str, str]) -> Burst:
        layout, burst = self.layout, self.layout.format
        llrs = np.concatenate([each.detected for each in self._decoders])
        by_user = (burst.symbols, -1, burst.modulation.bits)
        bits = np.zeros((burst.symbols, burst.code.users, burst.modulation.bits), np.uint8)
        bits[:, layout.radio :: burst.radios] = llrs.reshape(by_user) > 0
        wrong = ((llrs > 0) != layout.filler).sum(axis=0).reshape(by_user[1:]).sum(axis=1)
        length = burst.symbols * burst.modulation.bits

        frames = self._frames()
        idle = [frames[user][1] is None for user in layout.users]
        fillers = idle & (wrong < (1 - _FILLER_LIKENESS) * length)
        whole = self.decoded or self.lasted
        radio, snr_db = self._describe(residual)
        return Burst(
            sample=round((self._origin + self._path.start) * self._matched.sps),
            payload_bytes=burst.payload_bytes,
            radios=[radio],
            whole=whole,
            snr_db=snr_db,
            packets=[packet for _, packet in frames.values() if packet],
            good_frames=sum(sound for sound, _ in frames.values()),
            bad_users=[
                user
                for user, filler in zip(layout.users, fillers, strict=True)
                if not (frames[user][0] or filler)
            ],
            problems=problems or self._problems(radio, whole),
            filler_bits=int(fillers.sum()) * length,
            filler_errors=int(wrong[fillers].sum()),
            chips=self._chips,
            bits=bits.reshape(burst.symbols, -1),
            version=burst.version,
            end=round(self.next_head().time * self._matched.sps),
            users=list(layout.users),
            radio_count=burst.radios,
            soft=llrs / (np.abs(llrs).mean(axis=0) + np.float32(1e-30)),
        )

    def _frames(self) -> dict[int, tuple[bool, Packet | None]]:
        info = np.stack([word.bits for word in self._words], axis=1)
        checked = np.all([word.checked for word in self._words], axis=0)
        return {
            user: self.layout.read(user, words) if sound else (False, None)
            for user, words, sound in zip(self.layout.users, info, checked, strict=True)
        }

    def _describe(self, residual: Samples) -> tuple[RadioReport, float]:
        """With the SNR. The noise is that left under the head, where the others' bursts are over
        and have been cancelled."""
        path, burst = self._path, self.layout.format
        left = self._matched.read(residual, HEAD_CHIPS, path.start, 0, path.carrier) / path.unit
        snr = path.level**2 / max(_mean_power(left), 1e-9)
        radio = RadioReport(
            radio=self.layout.radio,
            gain_db=20 * math.log10(path.unit * path.level),
            phase=float(np.angle(path.gains[len(path.gains) // 2])),
            carrier_offset=path.carrier,
            delay=0.0,
            clock_ppm=-1e6 * path.stretch,
            ebn0_db=10 * math.log10(snr * burst.code.bit_energy / burst.info_per_symbol),
        )
        return radio, 10 * math.log10(snr * burst.symbol_power(radio.radio))

    @staticmethod
    def _problems(radio: RadioReport, whole: bool) -> dict[str, str]:
        name, problems = f"radio {radio.radio}", {}
        if abs(radio.carrier_offset) > CARRIER_RANGE:
            problems[f"{name} carrier"] = (
                f"{name}: its carrier is off by {radio.carrier_offset:+.0%} of the chip rate, "
                f"beyond the search range of {CARRIER_RANGE:.0%}, where only strong radios are "
                "found; correct its frequency or its ppm"
            )
        if not whole:
            problems[f"{name} lost"] = (
                f"{name}: lost part-way through a burst; it stopped, or samples were dropped"
            )
        return problems


def _whitened(chips: NDArray[Any], noise_vars: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The chips and their gains, at a noise variance of 1. The detector needs a new filter wherever
    the gain changes, so it does that only every 32 symbols, and in steps of 2 dB."""
    levels = np.log10(np.maximum.reduceat(noise_vars, np.arange(0, len(chips), 32)))
    steps = np.round(5 * (levels - np.median(levels)))
    starts = 32 * np.flatnonzero(np.diff(steps, prepend=np.inf))
    lengths = np.diff(starts, append=len(chips))
    gains = np.sqrt(lengths / np.add.reduceat(noise_vars, starts)).astype(np.float32)
    gains = np.repeat(gains, lengths)[:, None]
    return chips * gains, gains


def _mean_power(values: NDArray[Any]) -> float:
    return float(np.vdot(values, values).real) / values.size

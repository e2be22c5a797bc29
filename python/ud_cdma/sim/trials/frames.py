# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial whose receiver equalises, or estimates its channel: a `receiver.Frame`."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ...channels import Channel
from ...codes import AnyCode
from ...detectors.own import AnyDetector
from ...receiver import Frame, LongChannelWarning, Received
from ...receiver.inputs import MAX_PATHS
from ..cases import Case
from ..parts import Parts
from . import receiving
from .own import OwnChannel, OwnEstimator
from .receiving import Decided, Drawn
from .sending import Arrived, Coded, Users, draw_source
from .trial import Trial


class _Receiver(NamedTuple):
    frame: Frame
    noise_var: float


class FrameTrial(Trial):
    most_entries = 2**26

    def __init__(self, case: Case, parts: Parts | None = None) -> None:
        super().__init__(case, parts)
        self._is_told = not case.pilots or case.estimation in ("told", "alone")
        self._estimator = OwnEstimator(parts, case.estimator) if parts and case.estimator else None
        self._channel: Channel | OwnChannel
        if not case.channel.is_own:
            self._frame = self._frame_for(self._paths(case.channel.paths))
            self._channel = self._with_pilots(case.channel)
        elif parts:
            self._channel = OwnChannel(parts, case)
            self._frame = self._frame_for(self._paths(self._channel.paths(self._frame_for(1))))

    def _paths(self, of_channel: int) -> int:
        if self.case.paths is None and of_channel > MAX_PATHS:
            raise ValueError(
                f"the channel has {of_channel} taps, and the receiver takes at most {MAX_PATHS}: "
                "give paths (--paths), and the later taps count as noise"
            )
        return self.case.paths or of_channel

    def _frame_for(self, paths: int, code: AnyCode | None = None, **receiving: Any) -> Frame:
        case, codec = self.case, self.codec.codec if isinstance(self.codec, Coded) else None
        return Frame(
            code or case.code,
            codec,
            symbols=None if codec else self.frame_symbols,
            pilot_chips=case.pilots or 0,
            paths=paths,
            modulation=case.modulation,
            subcarriers=case.channel.subcarriers,
            **receiving,
        )

    def _with_pilots(self, channel: Channel) -> Channel:
        """A fade of whole frames lasts through their pilots and echoes too."""
        frames = channel.fade_symbols(self.frame_symbols) // self.frame_symbols
        if channel.name == "awgn" or not frames:
            return channel
        on_air = -(-self._frame.length // self.case.code.chips)
        return replace(channel, block_symbols=frames * on_air)

    @property
    def _has_own_doppler(self) -> bool:
        """Taps that change within a frame are drawn for each frame anew, so one is a trial."""
        channel = self.case.channel
        return (
            bool(channel.doppler) and channel.fade_symbols(self.frame_symbols) < self.frame_symbols
        )

    def _frames(self) -> int:
        return 1 if self._has_own_doppler else super()._frames()

    def _entries(self) -> int:
        code = self.case.code
        return max(self.case.channel.entries(code), code.users * code.chips)

    def draw(self, random: np.random.SFC64, trials: int, noise: tuple[float, float]) -> Drawn:
        frames = trials * self.frames
        noise_seed, *seeds = random.random_raw(
            1 + (frames if self._has_own_doppler else 1)
        ).tolist()
        sent = draw_source(random, frames, self.codec, self.case.activity)
        chips = self._frame.chips(self.codec.words(sent.bits))
        if sent.active is not None:
            chips = chips * sent.active[..., None]
        heard, taps = zip(
            *(
                self._channel.apply(part, seed, symbol_chips=self.case.code.chips)
                for part, seed in zip(np.split(chips, len(seeds)), seeds, strict=True)
            ),
            strict=True,
        )
        noisy = np.concatenate(heard)
        _native.gaussian_noise(noise_seed).add_to(noisy.view(np.float32), math.sqrt(noise[0]))
        return Drawn(sent, Arrived(noisy, None if taps[0] is None else np.concatenate(taps)), None)

    def receiver(self, detector: AnyDetector, noise_var: float, rounds: int = 0) -> Any:
        return self._receiver(self.case.code, detector, noise_var, rounds)

    def _receiver(
        self, code: AnyCode, detector: AnyDetector, noise_var: float, rounds: int
    ) -> _Receiver:
        case = self.case
        receiving.check_suits(case, detector)
        frame = self._frame_for(
            self._frame.paths,
            code,
            detector=detector,
            rounds=rounds or case.rounds,
            max_tries=case.max_tries,
            pilots_only=case.estimation == "pilots",
            estimator=None if self._is_told else self._estimator,
        )
        return _Receiver(frame, noise_var)

    def decide(self, drawn: Drawn, receive: Any) -> Decided:
        active, taps = drawn.sent.active, drawn.arrived.gains
        got = self._receive(receive, drawn.arrived, slice(None), self.case.activity)
        bits = self.codec.from_words(got.bits)
        decided = Decided(
            bits,
            int(got.unresolved.sum()),
            checked=got.checked,
            rounds=int(got.rounds.sum()),
            tap_errors=(0, 0) if self._is_told else _tap_errors(got, taps, active),
        )
        if active is None:
            return decided
        known = got.bits.copy()
        if (mistaken := (got.active != active).any(axis=1)).any():
            known[mistaken] = self._receive(receive, drawn.arrived, mistaken, active[mistaken]).bits
        decided = decided._replace(found=got.active)
        return receiving.of_active_users(
            decided, self.codec.from_words(known), self.codec, drawn.sent
        )

    def _receive(self, own: _Receiver, arrived: Arrived, frames: Any, activity: Any) -> Received:
        told: dict[str, Any] = {}
        if self._is_told:
            if arrived.gains is None:
                raise ValueError(
                    f"channel={self.case.channel.name!r}: gives no taps to tell the receiver: "
                    "estimate them from pilots (--pilots)"
                )
            told["taps"] = _with_paths(arrived.gains[frames], own.frame.paths)
            if arrived.gains.shape[-1] <= own.frame.paths:  # or the rest is noise, to be measured
                told["noise_var"] = own.noise_var
        with warnings.catch_warnings():  # `validate` has said so, once
            warnings.simplefilter("ignore", LongChannelWarning)
            return own.frame.receive(arrived.chips[frames], activity=activity, **told)

    def validate(self, detector: AnyDetector, ebn0_db: float) -> None:
        noise = self.noise_variances(ebn0_db)
        arrived = FrameTrial.draw(self, np.random.SFC64(0), 1, noise).arrived
        paths = self._frame.paths
        if arrived.gains is not None and (taps := arrived.gains.shape[-1]) > paths:
            message = f"paths={paths}: the channel has {taps} taps, and the later ones cost errors"
            warnings.warn(message, LongChannelWarning, stacklevel=4)
        receiver = self._receiver(self.case.code, detector, noise[1], rounds=1)
        self._receive(receiver, arrived, slice(1), self.case.activity)


def _with_paths(taps: NDArray[Any], paths: int) -> NDArray[Any]:
    """Cut short, or filled with zeros."""
    missing = max(0, paths - taps.shape[-1])
    return np.pad(taps[..., :paths], [*[(0, 0)] * (taps.ndim - 1), (0, missing)])


def _tap_errors(got: Received, taps: Any, active: Users | None) -> tuple[float, float]:
    """Of the users who sent: the energy of the estimated taps' error, and that of the true taps."""
    sums = np.zeros(2)
    for frame, estimate in enumerate(got.estimates if taps is not None else []):
        both = taps[frame], estimate.taps
        steps, paths = (max(each.shape[axis] for each in both) for axis in (0, -1))
        centres = (np.arange(steps) + 0.5) / steps
        true, found = (_with_paths(each[(centres * len(each)).astype(int)], paths) for each in both)
        energies = np.abs([found - true, true]) ** 2
        senders = slice(None) if active is None else active[frame]
        sums += energies[:, :, :, senders].sum(axis=(1, 2, 3, 4)) / steps
    return float(sums[0]), float(sums[1])

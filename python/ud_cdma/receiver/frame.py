# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with pilots, on arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, coding, model
from ..codes import AnyCode, check_code, check_linear
from ..codes.spreading import spread_apart
from ..coding.codec import check_codec
from ..detectors.activity import active_in_frames
from ..detectors.inputs import has_complex_chips
from . import inputs
from .detection import Deciding, Decoding, as_gains
from .equaliser import Equalised, Equaliser
from .estimate import Estimate, Told
from .estimator import Estimator
from .loop import AnyEqualiser, AnyEstimator, Loop, Outcome
from .misfit import LatePaths
from .symbols import Alphabet, SoftSymbols


@dataclass(frozen=True, eq=False)
class Received:
    """What `Frame.receive` found. The first axis of each array is the frames."""

    bits: NDArray[np.uint8]  # (frames, K, info_bits); with `activity`, 0 for a silent user
    checked: NDArray[np.bool_]  # (frames, K): whether a decoder vouches for the word
    active: NDArray[np.bool_]  # (frames, K)
    taps: NDArray[np.complex64]  # (frames, antennas, K, paths): their mean over the frame
    tap_error: NDArray[np.float64]  # (frames, K, paths): a tap's mean square error, as estimated
    noise_var: NDArray[np.float64]  # (frames,), per real dimension
    rounds: NDArray[np.int64]  # (frames,)
    unresolved: NDArray[
        np.int64
    ]  # (frames,): without a codec, the symbols that are, as in `detect`
    paths_heard: NDArray[np.int64]  # (frames,): over `paths` if the channel is longer
    estimates: list[Estimate]  # which also have the taps as they change over each frame


class Frame:
    """A word from each user, with pilots: how it is sent, and its receiver.

    Args:
        codec: each user's code. Without one, `symbols` is the length of an uncoded frame.
        pilot_chips: None for twice the least that will do, or 0 if `receive` is given the taps.
        paths: the taps of each user's channel, a chip apart, from a delay of 0.
        subcarriers: puts chip n on subcarrier n mod this. Its gain is then the DFT of the taps.
        detector: any that `coding.decode` takes, or without a codec any that `detect` does.
        max_tries: as for `detect`, without a codec.
        rounds: the most for a frame.
        pilots_only: estimates once, and not again from the data.
        estimator, equaliser: stages of your own.
    """

    def __init__(
        self,
        code: AnyCode,
        codec: coding.Codec | None = None,
        *,
        symbols: int | None = None,
        pilot_chips: int | None = None,
        paths: int = 1,
        modulation: str = "bpsk",
        subcarriers: int | None = None,
        detector: Any = None,
        max_tries: int | None = None,
        rounds: int = coding.DEFAULT_ROUNDS,
        pilots_only: bool = False,
        estimator: AnyEstimator | None = None,
        equaliser: AnyEqualiser | None = None,
    ) -> None:
        self.code, self.codec, self.detector = check_code(code), codec, detector
        self.max_tries = model.checked_or_none("max_tries", max_tries)
        points = code.points(modulation)
        self.modulation, self._is_complex = points.name, has_complex_chips(code, points)
        if (codec is None) == (symbols is None):
            raise ValueError(f"codec={codec!r} and symbols={symbols!r}: give just one of the two")
        if codec is not None:
            symbols = -(-check_codec(codec).coded_bits // points.bits)
        self.layout = inputs.checked_layout(code, symbols, pilot_chips, paths, subcarriers)
        self.symbols, self.length = len(self.layout.data_at), self.layout.length
        self.pilot_chips, self.paths = len(self.layout.pilot_at), self.layout.paths
        self.info_bits = codec.info_bits if codec else self.symbols * points.bits
        inputs.check_detector(code, codec, modulation, detector, self.layout)
        self._loop = Loop(
            self.layout,
            Alphabet(code, modulation),
            inputs.stage("estimator", estimator, Estimator()),
            inputs.stage("equaliser", equaliser, Equaliser()),
            model.checked("rounds", rounds),
            checks.flag("pilots_only", pilots_only),
        )

    @property
    def overhead(self) -> float:
        """The pilots' share of the chips that are sent. Eb/N0 does not count them."""
        return self.pilot_chips / (self.pilot_chips + self.layout.data_at.size)

    def chips(self, info: ArrayLike) -> NDArray[Any]:
        """Each user's own chips and pilots: (frames, K, info_bits) to (frames, K, length)."""
        users, words = self.code.users, inputs.checked_info(info, self.code.users, self.info_bits)
        if self.codec:
            bits = coding.coded_bits(self.code, self.codec, words, modulation=self.modulation)
        else:
            each = self.info_bits // self.symbols
            bits = words.reshape(-1, users, self.symbols, each).swapaxes(1, 2)
            bits = bits.reshape(-1, users * each)
        chips = spread_apart(self.code, bits, modulation=self.modulation)
        chips = chips.reshape(-1, self.symbols, users, self.code.chips)
        return self.layout.place(chips.swapaxes(1, 2))

    def estimate(
        self, heard: ArrayLike, *, activity: float | None = None, noise_var: ArrayLike | None = None
    ) -> list[Estimate]:
        """Each frame's channel from its pilots alone, with nothing detected."""
        frames = inputs.checked_frames(
            self.layout, self._is_complex, heard, None, noise_var, activity
        )
        estimates, findings = [], []
        for chips, told in frames:
            estimate, unknown = self._loop.from_pilots(chips, told)
            estimates.append(estimate)
            findings.append(self._late.examine(chips, estimate, unknown))
        self._late.paths_heard(findings)
        return estimates

    def equalise(self, heard: NDArray[Any], estimate: Estimate) -> Equalised:
        """One frame, (antennas, length), as `detect` and the despreaders take it for this code.

        Nothing is detected, so the neighbours' echoes count as noise. A symbol's window is longer
        than L chips, and so comes as more antennas, with a gain for each chip.
        """
        taps = np.asarray(estimate.taps)[None]
        frames = inputs.checked_frames(self.layout, self._is_complex, [heard], taps, None, None)
        ((chips, _),) = frames
        seen = self._loop.equaliser(self.layout, chips, estimate, self._unknown)
        return as_gains(self.code, seen, keep_code=True)[1]

    def receive(
        self,
        heard: ArrayLike,
        *,
        activity: ArrayLike | None = None,
        taps: ArrayLike | None = None,
        noise_var: ArrayLike | None = None,
    ) -> Received:
        """From (frames, antennas, length). What is not given is found.

        Args:
            activity: the chance that a user sends in a frame. None if all do. It may be given for
                each user, (K,) or (frames, K), so that True and False say who sends.
            taps: (frames, antennas, K, paths), or that without its first axes. Taps that change
                are (frames, steps, antennas, K, paths), for equal steps of the frame.
            noise_var: per real dimension; one number, or one for each frame.
        """
        frames = inputs.checked_frames(
            self.layout, self._is_complex, heard, taps, noise_var, activity
        )
        run: Callable[[NDArray[Any], Told], Outcome]
        if self.codec:
            decoding = Decoding(
                self.code,
                self.codec,
                self.modulation,
                self.detector,
                has_echoes=bool(self.layout.echo),
            )
            run = partial(self._loop.coded, decoding=decoding)
        else:
            deciding = Deciding(self.code, self.modulation, self.detector, self.max_tries)
            run = partial(self._loop.uncoded, deciding=deciding)
        outcomes, findings = [], []
        for chips, told in frames:
            if told.activity is not None and not self.pilot_chips:
                told = told._replace(activity=self._activity_without_pilots(chips, told))
            found = run(chips, told)
            if told.taps is None:
                findings.append(self._late.examine(chips, found.estimate, found.known))
            outcomes.append(found if told.activity is None else _without_silent_users(found))
        paths = self._late.paths_heard(findings) if findings else [self.paths] * len(outcomes)
        return self._gathered(outcomes, paths, np.shape(heard)[1])

    @property
    def _unknown(self) -> SoftSymbols:
        return self._loop.alphabet.unknown(self.symbols)

    @cached_property
    def _late(self) -> LatePaths:
        return LatePaths(self.layout, self._unknown)

    def __repr__(self) -> str:
        return f"<Frame of {self.length} chips>"

    def _activity_without_pilots(self, heard: NDArray[Any], told: Told) -> Any:
        """With the taps given, the chips' covariance tells who sends."""
        if told.activity is None or told.knows_who_sends:
            return told.activity
        estimate = self._loop.from_pilots(heard, told._replace(activity=None))[0]
        chips, gains, noise_var, _ = self.equalise(heard, estimate)
        gains = np.broadcast_to(gains, (self.symbols, *gains.shape[1:]))
        code = check_linear(self.code)
        found = active_in_frames(code, chips, self.symbols, noise_var, gains, self.modulation)
        return np.where(np.isin(told.activity, (0, 1)), told.activity, found.active[0])

    def _gathered(self, outcomes: list[Outcome], paths: list[int], antennas: int) -> Received:
        users, estimates = self.code.users, [each.estimate for each in outcomes]

        def stacked(items: list[Any], dtype: Any, *shape: int) -> NDArray[Any]:
            return np.array(items, dtype).reshape(len(items), *shape)

        return Received(
            stacked([each.bits for each in outcomes], np.uint8, users, self.info_bits),
            stacked([each.checked for each in outcomes], bool, users),
            stacked([each.active for each in outcomes], bool, users),
            stacked(
                [each.taps.mean(axis=0) for each in estimates], "c8", antennas, users, self.paths
            ),
            stacked([each.error for each in estimates], float, users, self.paths),
            stacked([each.noise_var for each in estimates], float),
            stacked([each.rounds for each in outcomes], np.int64),
            stacked([each.unresolved for each in outcomes], np.int64),
            stacked(paths, np.int64),
            estimates,
        )


def _without_silent_users(found: Outcome) -> Outcome:
    sends, estimate = found.active[:, None], found.estimate
    estimate = replace(estimate, taps=estimate.taps * sends, error=estimate.error * sends)
    return found._replace(bits=found.bits * sends, estimate=estimate)

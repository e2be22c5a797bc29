# SPDX-License-Identifier: GPL-3.0-or-later
"""Iterative detection and decoding."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from ..codes import AnyCode, Code, check_linear
from ..detectors import SOFT_DETECTORS, SoftDetector, inputs, own
from ..detectors.detecting import IMPLEMENTATIONS
from . import _compiled, cancellation, framing
from .codec import Codec, Decoded
from .extrinsic import LoopDetector, extrinsic_of
from .joint_search import JointSearch
from .propagation import Propagation
from .rounds import Detection, Rounds
from .stream import StaggeredStream, Stream, UnstaggeredStream
from .window import Period, Setup
from .words import DecodedFrame, FrameWords

DEFAULT_ROUNDS = _compiled.DEFAULT_ROUNDS
_LINEAR = ("ep", "ep-plus")
DETECTORS = {
    "ep": "EP",
    **{name: entry.label for name, entry in SOFT_DETECTORS.items()},
    "ep-plus": "EP, then search",
    cancellation.SIC: "MMSE-SIC of words",
}
"""The loop's detectors, with their labels."""

_STUCK = "did not converge, so some of their words may be wrong"
_UNUSABLE = "had only NaN, infinite or huge chips, or unusable gains, so their bits mean nothing"


def check_detector(code: AnyCode, detector: str | None) -> str:
    if detector is None:
        return "ep-plus" if isinstance(code, Code) else "mpa"
    name = checks.choice("detector", detector, DETECTORS)
    if name in (*_LINEAR, cancellation.SIC) and not isinstance(code, Code):
        raise ValueError(f"detector={name!r}: is linear, and a codebook is not: use mpa or exact")
    return name


class Frames(NamedTuple):
    """All that the loop knows of the frames that it decoded."""

    bits: NDArray[np.uint8]  # (frames, K, info_bits)
    llrs: NDArray[np.float32]  # the same shape: a posteriori, finite, and positive for bit 1
    checked: NDArray[np.bool_]  # (frames, K): whether the decoder vouches for the user's word
    rounds: NDArray[np.int64]  # (frames,): how many it took; if staggered, the mean of its words


class FrameDecoder:
    """The loop, set up for one code and codec. It holds one frame's state: one to a thread.

    Args:
        detector: a name in `DETECTORS`, or a `LoopDetector` of your own. None is "ep-plus",
            which is linear until that stalls and then searches, or for a codebook "mpa".
        impl: "cpp", "python", or "auto" for C++ unless the codec or the detector is your own.
        stagger: as for `encode`. Then `decode` takes a whole stream, and there is no `round`.
        threads: for a staggered stream in C++; None is all cores. No result depends on it.
    """

    def __init__(
        self,
        code: AnyCode,
        codec: Codec,
        *,
        modulation: str = "bpsk",
        detector: str | LoopDetector | None = None,
        impl: str = "auto",
        stagger: int = 1,
        threads: int | None = None,
    ) -> None:
        self._places = framing.places(code, codec, modulation)
        self.code, self.codec, self.modulation = code, codec, code.points(modulation)
        self.symbols = len(self._places)  # of a frame
        self.stagger = framing.check_stagger(code, stagger)
        self._threads = model.checked_or_none("threads", threads)
        self._impl = checks.choice("impl", impl, IMPLEMENTATIONS)
        if callable(detector):
            self._codec, self._detector = codec, own.as_soft(detector, code, modulation)
        else:
            name = check_detector(code, detector)
            self._codec, self._detector = cancellation.for_detector(codec, name)
        self._native: tuple[Any, Any, str, str] | None = None
        if self._impl != "python" and self._codec.native and isinstance(self._detector, str):
            self._native = code.native, self._codec.native, self.modulation.name, self._detector
        elif self._impl == "cpp" and (callable(detector) or not codec.native):
            raise ValueError("impl='cpp': takes only the built-in codecs and detectors")
        self._frame_loop: Rounds | _compiled.frame_decoder | None = None
        if self.stagger > 1:
            self._new_detection()  # which checks it
        elif self._native:
            self._frame_loop = _compiled.frame_decoder(*self._native)
        else:
            self._frame_loop = Rounds(code, self._new_detection(), self._codec, self._places)

    def _new_detection(self) -> Detection:
        code, points, name = self.code, self.modulation, self._detector
        if not isinstance(name, str):
            return Detection(name)
        if name not in _LINEAR:
            soft = SoftDetector(code, 1, method=name, modulation=points.name, impl=self._impl)
            return Detection(extrinsic_of(soft))
        search = JointSearch(check_linear(code), points, self.codec.rate, self._impl)
        return Detection(Propagation(check_linear(code), points), search if name != "ep" else None)

    @property
    def _rounds(self) -> Rounds | _compiled.frame_decoder:
        if self._frame_loop is None:
            raise ValueError(f"stagger={self.stagger}: must be 1 for single rounds; call decode")
        return self._frame_loop

    def new_stream(self) -> Stream:
        """What decodes one stream, a frame's symbols at a time."""
        if self.stagger == 1:
            return UnstaggeredStream(self._rounds, self.symbols)
        if self._native:
            return _compiled.stream_decoder(*self._native, self.stagger, self._threads or 0)
        users, bits, stagger = self.code.users, self.modulation.bits, self.stagger
        orders = np.array([framing.interleaver(self.codec.coded_bits, k) for k in range(users)])
        frame = partial(FrameWords, self._codec, orders, self.symbols * bits, stagger)
        delays = framing.delays(users, self.symbols, stagger)
        return StaggeredStream(
            Setup(self.code, self.symbols, bits, stagger, delays, frame, self._new_detection)
        )

    def decode(
        self,
        chips: ArrayLike,
        noise_var: float,
        gains: ArrayLike | None = None,
        *,
        rounds: int = DEFAULT_ROUNDS,
    ) -> Frames:
        """Any number of whole frames. Each gets rounds until it has `settled`, or `rounds`.

        A staggered stream's window gets at most `rounds` for each frame that it moves on.
        """
        return self._decode(chips, noise_var, gains, rounds)[0]

    def _decode(
        self, chips: ArrayLike, noise_var: float, gains: ArrayLike | None, rounds: int
    ) -> tuple[Frames, Counter[str]]:
        """With the number of frames that failed, by cause."""
        rounds, noise_var = model.checked("rounds", rounds), model.checked("noise_var", noise_var)
        rows, gains = self._checked(chips, gains)
        count, whole = self._count_frames(rows), Period(rows, gains, noise_var)
        llrs = np.empty((count, self.code.users, self.codec.info_bits), np.float32)
        checked, used = np.empty(llrs.shape[:2], bool), np.zeros(count, np.int64)
        failed: Counter[str] = Counter()
        for index, frame in enumerate(self._frames(whole, rounds)):
            llrs[index], used[index] = frame.llrs, frame.rounds
            checked[index] = frame.doubt < _compiled.MAX_DOUBT
            if (is_lost := frame.doubt >= _compiled.LOST_DOUBT).any():
                own_gains = whole.part(index * self.symbols, (index + 1) * self.symbols).gains
                if frame.invalid == self.symbols:
                    failed[_UNUSABLE] += 1
                elif own_gains is None or (is_lost & own_gains.any(axis=(0, 1, 2))).any():
                    failed[_STUCK] += 1  # a user of gain 0 is silent, and has no word to lose
        return Frames((llrs > 0).view(np.uint8), llrs, checked, used), failed

    def _frames(self, whole: Period, rounds: int) -> Iterator[DecodedFrame]:
        stream = self.new_stream()
        for first in range(0, len(whole.chips), self.symbols):
            stream.push(*whole.part(first, first + self.symbols))
            if first + self.symbols >= len(whole.chips):
                stream.finish()
            while frame := stream.next(rounds):
                yield DecodedFrame(*frame)

    def _count_frames(self, rows: NDArray[Any]) -> int:
        frames, rest = divmod(len(rows), self.symbols)
        if not len(rows) or (frames and rest == framing.tail(self.symbols, self.stagger)):
            return frames
        staggers = range(1, self.code.users + 1)
        fitting = [each for each in staggers if frames and framing.tail(self.symbols, each) == rest]
        message = self._not_whole(f"{len(rows)} symbols", len(rows), rows[0].size)
        if fitting:
            message += f". Its length is that of stagger={fitting[0]}"
        if not fitting or self.stagger == 1:
            raise ValueError(message)
        warnings.warn(f"{message}, and both ends must agree", RuntimeWarning, stacklevel=4)
        return frames

    def restart(self) -> None:
        """Forgets the frame, so that `round` can take the next."""
        self._rounds.restart()

    def round(self, chips: ArrayLike, noise_var: float, gains: ArrayLike | None = None) -> Decoded:
        """One more round on one frame. All three arguments may change between rounds."""
        self._rounds.round(*self._one_frame(chips, gains), model.checked("noise_var", noise_var))
        return Decoded(*self._rounds.words())

    def try_search(
        self, chips: ArrayLike, noise_var: float, gains: ArrayLike | None = None
    ) -> bool:
        """With "ep-plus", `round` calls this when the loop stalls. Call it before giving up sooner.

        True if a joint search promises to gain, and the next rounds will use it.
        """
        noise_var = model.checked("noise_var", noise_var)
        return self._rounds.try_search(*self._one_frame(chips, gains), noise_var)

    @property
    def settled(self) -> bool:
        """Whether every word has checked, or more rounds would not help."""
        return self._rounds.settled

    @property
    def detected(self) -> NDArray[Any]:
        """(symbols, K m): the detector's LLRs in the last round, of the bits as they are sent."""
        return self._rounds.detected.reshape(self.symbols, -1)

    @property
    def posterior(self) -> NDArray[Any]:
        """`detected`, with what the decoders added."""
        return self.detected + self._rounds.priors.reshape(self.symbols, -1)

    def _one_frame(
        self, chips: ArrayLike, gains: ArrayLike | None
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        rows, gains = self._checked(chips, gains)
        if len(rows) != self.symbols:
            raise ValueError(f"chips has {len(rows)} symbols: a frame has {self.symbols}")
        return rows, gains

    def _checked(
        self, chips: ArrayLike, gains: ArrayLike | None
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        array = checks.numeric_array("chips", chips)
        step = self.code.chips * (self.symbols if self.stagger == 1 else 1)
        if array.ndim == 1 and array.size % step:
            symbols = array.size // self.code.chips
            raise ValueError(self._not_whole(f"{array.size} items", symbols, self.code.chips))
        rows = inputs.check_chips(self.code, array, self.modulation)
        return rows, inputs.check_gains(self.code, gains, rows, array.ndim == 3)

    def _not_whole(self, found: str, symbols: int, chips_of_a_symbol: int) -> str:
        message = (
            f"chips has {found}: must be whole frames of {self.symbols} symbols, "
            f"which is {self.symbols * chips_of_a_symbol} chips"
        )
        if tail := framing.tail(self.symbols, self.stagger):
            fewer = max((symbols - tail) // self.symbols, 1) * self.symbols + tail
            message += (
                f", and with stagger={self.stagger} a tail of {tail} symbols: "
                f"{fewer} or {fewer + self.symbols} symbols would do"
            )
        return message


def decode(
    code: AnyCode,
    codec: Codec,
    chips: ArrayLike,
    noise_var: float,
    *,
    rounds: int = DEFAULT_ROUNDS,
    gains: ArrayLike | None = None,
    modulation: str = "bpsk",
    detector: str | LoopDetector | None = None,
    impl: str = "auto",
    stagger: int = 1,
    threads: int | None = None,
) -> NDArray[np.uint8]:
    """The information in `encode`'s chips, after the channel: (frames, K, info_bits).

    `noise_var` and `gains` are as for `soft_detect`, and the last five as for `FrameDecoder`. A
    symbol with NaN in it counts as not received. A warning counts the frames that did not converge.
    `FrameDecoder.decode` gives none, but tells which words checked, and gives LLRs and rounds too.
    """
    decoder = FrameDecoder(
        code,
        codec,
        modulation=modulation,
        detector=detector,
        impl=impl,
        stagger=stagger,
        threads=threads,
    )
    frames, failed = decoder._decode(chips, noise_var, gains, rounds)
    hint = f". Was stagger={stagger} also the encoder's?" if decoder.stagger > 1 else ""
    for cause, count in failed.items():
        warnings.warn(
            f"{count} of {len(frames.bits)} frames {cause}: FrameDecoder.decode tells which words "
            f"checked{hint}",
            RuntimeWarning,
            stacklevel=2,
        )
    return frames.bits

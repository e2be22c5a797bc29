# SPDX-License-Identifier: GPL-3.0-or-later
"""Iterative detection and decoding."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from ..codes import AnyCode, Code, check_linear
from ..detectors import SOFT_DETECTORS, SoftDetector, inputs, own
from ..detectors.detecting import IMPLEMENTATIONS
from . import _compiled, framing
from .codec import Codec, Decoded
from .extrinsic import LoopDetector, extrinsic_of
from .joint_search import JointSearch
from .propagation import Propagation, scales
from .rounds import Rounds

DEFAULT_ROUNDS = _compiled.DEFAULT_ROUNDS
_LINEAR = ("ep", "ep-plus")
DETECTORS = {
    "ep": "EP",
    **{name: entry.label for name, entry in SOFT_DETECTORS.items()},
    "ep-plus": "EP, then search",
}
"""The loop's detectors, with their labels."""

_STUCK = "did not converge, so some of their words may be wrong"
_UNUSABLE = "had only NaN, infinite or huge chips, or unusable gains, so their bits mean nothing"


def check_detector(code: AnyCode, detector: str | None) -> str:
    if detector is None:
        return "ep-plus" if isinstance(code, Code) else "mpa"
    name = checks.choice("detector", detector, DETECTORS)
    if name in _LINEAR and not isinstance(code, Code):
        raise ValueError(f"detector={name!r}: is linear, and a codebook is not: use mpa or exact")
    return name


class Frames(NamedTuple):
    """All that the loop knows of the frames that it decoded."""

    bits: NDArray[np.uint8]  # (frames, K, info_bits)
    llrs: NDArray[np.float32]  # the same shape: a posteriori, finite, and positive for bit 1
    checked: NDArray[np.bool_]  # (frames, K): whether the decoder vouches for the user's word
    rounds: NDArray[np.int64]  # (frames,): how many it took


class FrameDecoder:
    """The loop, set up for one code and codec. It holds one frame's state: one to a thread.

    Args:
        detector: a name in `DETECTORS`, or a `LoopDetector` of your own. None is "ep-plus",
            which is linear until that stalls and then searches, or for a codebook "mpa".
        impl: "cpp", "python", or "auto" for C++ unless the codec or the detector is your own.
    """

    def __init__(
        self,
        code: AnyCode,
        codec: Codec,
        *,
        modulation: str = "bpsk",
        detector: str | LoopDetector | None = None,
        impl: str = "auto",
    ) -> None:
        places = framing.places(code, codec, modulation)
        self.code, self.codec, self.modulation = code, codec, code.points(modulation)
        self.symbols = len(places)  # of a frame
        checks.choice("impl", impl, IMPLEMENTATIONS)
        self._rounds: Rounds | _compiled.frame_decoder
        search = None
        if callable(detector):
            detector = own.as_soft(detector, code, modulation)
        else:
            name = check_detector(code, detector)
            if impl != "python" and codec.native:
                self._rounds = _compiled.frame_decoder(
                    code.native, codec.native, self.modulation.name, name
                )
                return
            if name == "ep-plus":
                search = JointSearch(check_linear(code), self.modulation, codec.rate, impl)
            if name in _LINEAR:
                detector = Propagation(check_linear(code), self.modulation)
            else:
                detector = extrinsic_of(
                    SoftDetector(code, 1, method=name, modulation=modulation, impl=impl)
                )
        if impl == "cpp":
            raise ValueError("impl='cpp': takes only the built-in codecs and detectors")
        self._rounds = Rounds(detector, codec, code.users, places, search)

    def decode(
        self,
        chips: ArrayLike,
        noise_var: float,
        gains: ArrayLike | None = None,
        *,
        rounds: int = DEFAULT_ROUNDS,
    ) -> Frames:
        """Any number of whole frames. Each gets rounds until it has `settled`, or `rounds`."""
        return self._decode(chips, noise_var, gains, rounds)[0]

    def _decode(
        self, chips: ArrayLike, noise_var: float, gains: ArrayLike | None, rounds: int
    ) -> tuple[Frames, Counter[str]]:
        """With the number of frames that failed, by cause."""
        rounds, noise_var = model.checked("rounds", rounds), model.checked("noise_var", noise_var)
        rows, gains = self._checked(chips, gains)
        frames, rest = divmod(len(rows), self.symbols)
        if rest:
            raise ValueError(self._not_whole(f"{len(rows)} symbols", rows[0].size))
        llrs = np.empty((frames, self.code.users, self.codec.info_bits), np.float32)
        checked, used = np.empty(llrs.shape[:2], bool), np.zeros(frames, np.int64)
        failed: Counter[str] = Counter()
        for frame in range(frames):
            part = slice(frame * self.symbols, (frame + 1) * self.symbols)
            own_gains = gains if gains is None or len(gains) == 1 else gains[part]
            self.restart()
            while used[frame] < rounds and not self.settled:
                self._rounds.round(rows[part], own_gains, noise_var)
                used[frame] += 1
            words = Decoded(*self._rounds.words())
            llrs[frame], checked[frame] = words.llrs, words.checked
            if (is_lost := words.doubt >= _compiled.LOST_DOUBT).any():
                if not scales(self.code, rows[part], own_gains).any():
                    failed[_UNUSABLE] += 1
                elif own_gains is None or (is_lost & own_gains.any(axis=(0, 1, 2))).any():
                    failed[_STUCK] += 1  # a user of gain 0 is silent, and has no word to lose
        return Frames((llrs > 0).view(np.uint8), llrs, checked, used), failed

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
        if array.ndim == 1 and array.size % (self.symbols * self.code.chips):
            raise ValueError(self._not_whole(f"{array.size} items", self.code.chips))
        rows = inputs.check_chips(self.code, array, self.modulation)
        return rows, inputs.check_gains(self.code, gains, rows, array.ndim == 3)

    def _not_whole(self, found: str, chips_of_a_symbol: int) -> str:
        return (
            f"chips has {found}: must be whole frames of {self.symbols} symbols, "
            f"which is {self.symbols * chips_of_a_symbol} chips"
        )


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
) -> NDArray[np.uint8]:
    """The information in `encode`'s chips, after the channel: (frames, K, info_bits).

    `noise_var` and `gains` are as for `soft_detect`. A symbol with NaN in it counts as not
    received. A warning counts the frames that did not converge. `FrameDecoder.decode` gives none,
    but tells which words checked, and also gives LLRs and the rounds used.
    """
    decoder = FrameDecoder(code, codec, modulation=modulation, detector=detector, impl=impl)
    frames, failed = decoder._decode(chips, noise_var, gains, rounds)
    for cause, count in failed.items():
        warnings.warn(
            f"{count} of {len(frames.bits)} frames {cause}: FrameDecoder.decode tells which words "
            "checked",
            RuntimeWarning,
            stacklevel=2,
        )
    return frames.bits

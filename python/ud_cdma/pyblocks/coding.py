# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder and the iterative despreader."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from .. import _blocks, coding
from ..codes import SILENT, AnyCode
from ..coding import _compiled, framing
from ..coding.cancellation import SIC
from ..coding.extrinsic import extrinsic_of
from ..coding.words import DecodedFrame
from ..detectors import SoftDetector
from ..detectors.detecting import Detecting
from ..detectors.sorter import Symbols
from ..model import checked
from .base import Port, SymbolBlock
from .despreading import Despreading, Inputs
from .python_block import WORK_DONE

UNCHECKED, ABSENT = pmt.intern("unchecked"), pmt.intern("absent")


class multiuser_encoder(SymbolBlock):
    """Takes information, a bit from each user in turn, and puts out whole frames for the spreader.

    `codec` is a `coding.Codec`, `modulation` is the spreader's, and `stagger` is as for
    `coding.encode`.
    """

    def __init__(
        self, code: AnyCode, codec: coding.Codec, *, modulation: str = "bpsk", stagger: int = 1
    ) -> None:
        self._symbols, width = framing.places(code, codec, modulation).shape
        self._code, self._codec, self._modulation = code, codec, modulation
        self._stagger = framing.check_stagger(code, stagger)
        self._tail: NDArray[np.uint8] | None = None  # what is left of the last frame
        self._is_at_end = False
        info, sent = code.users * codec.info_bits, self._symbols * width
        super().__init__("multiuser_encoder", [Port(np.uint8, info)], [Port(np.uint8, sent)])
        if self._stagger > 1:
            # A BER Sink on the same source waits for the frames that the despreader holds.
            # GNU Radio makes a buffer twice as long as its reader's decimation, so overstate that.
            tuning = _compiled.tuning
            held = min(tuning.most_held_frames, tuning.most_held_bytes // 4 // info)
            self.set_relative_rate(2 * sent, info * (held + 2 * tuning.window_frames))

    def forecast(self, room: int, ninputs: int) -> list[int]:
        left = None if self._tail is None else _blocks.items_left(self.detail(), 0)
        self._is_at_end = left is not None and left < self._inputs[0]
        return [0] if self._is_at_end else super().forecast(room, ninputs)

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if self._tail is None or not self._is_at_end:
            return super().step(inputs, outputs)
        tail, self._tail = self._tail.ravel(), None
        outputs[0][: len(tail)] = tail
        return len(tail)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        info = inputs[0].reshape(-1, self._codec.info_bits, self._code.users).swapaxes(1, 2)
        bits = coding.coded_bits(
            self._code, self._codec, info, modulation=self._modulation, stagger=self._stagger
        )
        if self._tail is not None:
            np.copyto(bits[: len(self._tail)], self._tail, where=self._tail != SILENT)
        whole, self._tail = np.split(bits, [symbols * self._symbols])
        return [whole]


class _Loop(Detecting):
    """The stream's decoder, as `Despreading` uses a detector."""

    def __init__(self, decoder: coding.FrameDecoder) -> None:
        self.decoder, self.stream = decoder, decoder.new_stream()

    def validate(self, gains: NDArray[Any] | None = None, priors: bool = False) -> None:
        """It takes any gains."""

    def decide(self, symbols: Symbols) -> tuple[int]:
        chips, gains, _ = symbols
        if gains is not None:
            gains = (gains if np.iscomplexobj(chips) else gains.real).astype(np.complex64)
        self.stream.push(chips.copy(), gains, self.noise_var or 0.0)
        return (0,)


class _ExactOrFast:
    """The loop's detector "exact". Whether that can run shows only with the gains."""

    def __init__(self, code: AnyCode, modulation: str, warn: Callable[[str], None]) -> None:
        self._soft = partial(SoftDetector, code, 1, modulation=modulation, impl="python")
        self._detect, self._warn = extrinsic_of(self._soft(method="exact")), warn
        self._is_exact = True

    def __call__(self, chips: Any, noise_var: float, gains: Any, priors: Any) -> NDArray[Any]:
        try:
            return self._detect(chips, noise_var, gains, priors)
        except ValueError:
            if not self._is_exact:
                raise
        self._detect, self._is_exact = extrinsic_of(self._soft(method="fast")), False
        self._warn(
            "these gains leave too many words for detector='exact' to sum, so it goes on with "
            "detector='fast'"
        )
        return self._detect(chips, noise_var, gains, priors)


class iterative_despreader(Despreading):
    """Takes whole frames of chips, and puts out the information as the encoder took it.

    The first bit of a word that did not check gets the tag "unchecked", with the user as its value.
    `codec`, `noise_var`, `rounds`, `detector` and `stagger` are as for `coding.decode`, and the
    others as for `despreader`. Each call either takes a frame's chips or puts out a frame, since a
    staggered one comes late.
    """

    def __init__(
        self,
        code: AnyCode,
        codec: coding.Codec,
        noise_var: float,
        *,
        rounds: int = coding.DEFAULT_ROUNDS,
        detector: str | coding.LoopDetector | None = None,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        chip_type: str = "float",
        modulation: str = "bpsk",
        antennas: int = 1,
        gain_per_chip: bool = False,
        stagger: int = 1,
    ) -> None:
        impl = "auto" if detector == SIC else "python"
        if detector == "exact":
            detector = _ExactOrFast(code, modulation, lambda text: self.log.warn(text))
        decoder = coding.FrameDecoder(
            code, codec, modulation=modulation, detector=detector, impl=impl, stagger=stagger
        )
        self._loop = _Loop(decoder)
        # For each frame that has yet to go out: whether a gap has cut its late words.
        self._is_cut: deque[bool] = deque()
        self._next_symbols = 0  # a frame's, or those that end the stream
        self._may_have_frame = False
        self.set_noise_var(noise_var)
        self.set_rounds(rounds)
        self._frames = self._unchecked = self._rounds_used = 0
        inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
        output = Port(np.uint8, code.users * codec.info_bits)
        super().__init__(self._loop, inputs, gains, output, decoder.symbols)

    def set_noise_var(self, noise_var: float | None) -> None:
        self._loop.noise_var = checked("noise_var", noise_var)

    def set_rounds(self, rounds: int) -> None:
        self._rounds = checked("rounds", rounds)

    def frames(self) -> int:
        """How many users' words it has decoded."""
        return self._frames * self._loop.decoder.code.users

    def unchecked(self) -> int:
        """How many of them did not check."""
        return self._unchecked

    def mean_rounds(self) -> float:
        return self._rounds_used / max(self._frames, 1)

    def forecast(self, room: int, ninputs: int) -> list[int]:
        self._next_symbols = self._loop.decoder.symbols
        for port, items in enumerate(self._items):
            if self._is_cut and (left := _blocks.items_left(self.detail(), port)) is not None:
                self._next_symbols = min(self._next_symbols, left // items)
        return [0 if self._may_have_frame else self._next_symbols * each for each in self._items]

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if self._may_have_frame:
            if _blocks.has_lost_its_reader(self.detail()):
                return WORK_DONE
            frame = self._loop.stream.next(self._rounds)
            self._may_have_frame = frame is not None
            return self._write(DecodedFrame(*frame), outputs[0]) if frame else 0
        self._may_have_frame = True
        if self._next_symbols == self._loop.decoder.symbols:
            return super().step(inputs, [outputs[0][: self._outputs[0]]])
        self._detect(
            *(x[: self._next_symbols * n] for x, n in zip(inputs, self._items, strict=True))
        )
        tail = framing.tail(self._loop.decoder.symbols, self._loop.decoder.stagger)
        self._is_cut[-1] |= self._next_symbols < tail or self._chip_tags.stray_symbols() > 0
        self._loop.stream.finish()
        return 0

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        if symbols:
            self._detect(*inputs)
        if symbols and self._is_cut:
            self._is_cut[-1] |= self._chip_tags.jumped()
            if self._is_cut[-1]:
                self._tag_absent(self._next_output(), 0)
        return []

    def _deliver(
        self, symbols: int, results: Sequence[NDArray[Any]], outputs: list[NDArray[Any]]
    ) -> None:
        """A stream that is joined late lacks the rising load that the decoder assumes."""
        is_first = not self._is_cut and self._loop.decoder.stagger > 1
        self._is_cut.extend([is_first and self._chip_tags.jumped()] * symbols)

    def _tag_absent(self, offset: int, count: int) -> None:
        """Says that so many users are absent: all or none."""
        self.add_item_tag(0, offset, ABSENT, pmt.init_s32vector(count, list(range(count))))

    def _next_output(self) -> int:
        return super()._next_output() + len(self._is_cut) * self._outputs[0]

    def _write(self, frame: DecodedFrame, output: NDArray[Any]) -> int:
        for user in np.flatnonzero(frame.doubt >= _compiled.MAX_DOUBT).tolist():
            self.add_item_tag(0, self.nitems_written(0) + user, UNCHECKED, pmt.from_long(user))
            self._unchecked += 1
        is_lost, stagger = frame.doubt >= _compiled.LOST_DOUBT, self._loop.decoder.stagger
        if stagger > 1 and not self._frames and is_lost.mean() >= _compiled.tuning.stalled_share:
            self.log.warn(
                f"{is_lost.sum()} of {len(is_lost)} words of the first frame are lost. Is "
                f"stagger={stagger} also the encoder's?"
            )
        output[: frame.llrs.size] = (frame.llrs > 0).T.ravel()
        self._frames += 1
        if self._is_cut.popleft():
            self._tag_absent(self.nitems_written(0), len(frame.doubt))
        self._rounds_used += frame.rounds
        self._invalid += frame.invalid
        return frame.llrs.size

# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that find the channel from a Pilot Inserter's frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import checks
from ..model import checked, checked_or_none
from ..receiver import Equalised, Estimate, Frame
from .base import NOISE_VAR, Port, SymbolBlock
from .coding import ABSENT, UNCHECKED
from .pilots import stream_symbols

GAINS_SHAPE = pmt.intern("gains_shape")
TAPS, _WORDS = pmt.intern("taps"), pmt.intern("words")
_HUGE = 1e17  # a chip whose square, with room to spare, fits single precision
_MOST_GAINS = 2**25  # in a frame: a buffer holds two frames, which is then 512 MB


class _Listening(SymbolBlock):
    """Takes whole frames, with L complex chips from each antenna in turn."""

    def __init__(
        self, frame: Frame, antennas: int, activity: float | None, outputs: Sequence[Port]
    ) -> None:
        self._frame, self._antennas = frame, checked("antennas", antennas)
        self._activity = checked_or_none("activity", activity)
        self._warned = False
        heard = Port(np.complex64, stream_symbols(frame) * self._antennas * frame.code.chips)
        super().__init__(type(self).__name__, [heard], outputs)
        self.message_port_register_out(TAPS)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """A step of the base class is a whole frame here."""
        return self._receive(self._heard(inputs[0][0]))

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        """One frame at a time, as each takes long."""
        return super().step([inputs[0][: self._inputs[0]]], outputs)

    @property
    def _number(self) -> int:
        """Of the frame in hand."""
        return int(self.nitems_read(0)) // self._inputs[0]

    def _receive(self, heard: NDArray[Any]) -> list[NDArray[Any]]:
        """From (1, antennas, length) to an array for each output."""
        raise NotImplementedError

    def _heard(self, chips: NDArray[Any]) -> NDArray[Any]:
        usable = np.abs(chips) <= _HUGE
        if not usable.all() and not self._warned:
            self._warned = True
            self.log.warn("NaN, infinite or huge chips count as 0")
        units = np.where(usable, chips, 0).reshape(-1, self._antennas, self._frame.code.chips)
        return units.swapaxes(0, 1).reshape(1, self._antennas, -1)[..., : self._frame.length]

    def _report(self, estimate: Estimate, source: str, noise_var: float, active: Any) -> None:
        """Tags the frame's first output item, and publishes its taps."""
        absent = np.flatnonzero(~active).tolist()
        self.add_item_tag(0, self.nitems_written(0), NOISE_VAR, pmt.from_double(noise_var))
        self.add_item_tag(
            0, self.nitems_written(0), ABSENT, pmt.init_s32vector(len(absent), absent)
        )
        taps = estimate.taps.mean(axis=0).astype(np.complex64).ravel()
        fields = {"frame": self._number, "source": source, "noise_var": float(estimate.noise_var)}
        self.message_port_pub(TAPS, pmt.cons(pmt.to_pmt(fields), pmt.to_pmt(taps)))

    def _moves(self, tag: Any) -> bool:
        return not (pmt.eq(tag.key, NOISE_VAR) or pmt.eq(tag.key, ABSENT))


class channel_estimator(_Listening):
    """Estimates each frame's channel from its pilots, and equalises it for any despreader.

    Its two outputs go to the despreader's chips and gains, and `despreader_options()` has the
    keywords that fit them. The port "taps" has each frame's estimate.

    Args:
        frame: the Pilot Inserter's `receiver.Frame`.
        activity: the chance that a user sends in a frame; None if all do. A silent user's gains
            are 0, and it is tagged as absent.
    """

    def __init__(self, frame: Frame, *, antennas: int = 1, activity: float | None = None) -> None:
        stream_symbols(frame)  # which checks it
        sample = _blank_symbol(frame, checked("antennas", antennas))
        self._shape = sample.gains.shape[1:]
        gains = frame.symbols * sample.gains[0].size
        with checks.errors_of(f"the despreader, for antennas={antennas} and paths={frame.paths}"):
            checked("antennas", self._shape[0])
        if gains > _MOST_GAINS:
            raise ValueError(
                f"a frame of {frame.symbols} symbols has {gains} gains: must be at most "
                f"{_MOST_GAINS}. Use a shorter frame, or frame_receiver"
            )
        outputs = [Port(np.complex64, sample.chips.size), Port(np.complex64, gains)]
        super().__init__(frame, antennas, activity, outputs)

    def despreader_options(self) -> dict[str, Any]:
        """With echoes, a symbol reaches more than L chips, which come as more antennas."""
        return {
            "modulation": self._frame.modulation,
            "chip_type": "complex",
            "gains_port": True,
            "antennas": self._shape[0],
            "gain_per_chip": len(self._shape) == 3,
        }

    def _receive(self, heard: NDArray[Any]) -> list[NDArray[Any]]:
        (estimate,) = self._frame.estimate(heard, activity=self._activity)
        seen = self._frame.equalise(heard[0], estimate)
        active = (estimate.activity > 0.5) | (self._activity is None)
        if not self._number:
            shape = [self._shape[0], int(len(self._shape) == 3)]
            self.add_item_tag(1, self.nitems_written(1), GAINS_SHAPE, pmt.init_s32vector(2, shape))
        self._report(estimate, "pilots only", seen.noise_var, active)
        gains = np.broadcast_to(seen.gains * active, (len(seen.chips), *self._shape))
        return [seen.chips, gains]


def _blank_symbol(frame: Frame, antennas: int) -> Equalised:
    """A frame without signal, equalised: it shows the shapes, and raises what any frame would."""
    users = frame.code.users
    taps = np.zeros((1, antennas, users, frame.paths), complex)
    estimate = Estimate(taps, np.zeros((users, frame.paths)), 1.0, np.ones(users))
    return frame.equalise(np.zeros((antennas, frame.length), complex), estimate)


class frame_receiver(_Listening):
    """`Frame.receive` in a stream: estimates, equalises, detects and decodes, in a loop.

    It puts out the bits as the Multiuser Encoder took them, or without a codec the Spreader. A
    silent user's are 0, and it is tagged as absent. Other words that did not check are tagged as
    by `iterative_despreader`. The port "words" delivers each of the rest as a PDU of bits, with
    `user` and `frame`. The port "taps" and the arguments are as for `channel_estimator`.
    """

    def __init__(self, frame: Frame, *, antennas: int = 1, activity: float | None = None) -> None:
        stream_symbols(frame)  # which checks it
        self._active: list[int] = []
        bits = Port(np.uint8, frame.code.users * frame.info_bits)
        super().__init__(frame, antennas, activity, [bits])
        self.message_port_register_out(_WORDS)

    def active(self) -> list[int]:
        """The users who sent in the last frame."""
        return self._active

    def _receive(self, heard: NDArray[Any]) -> list[NDArray[Any]]:
        frame, got = self._frame, self._frame.receive(heard, activity=self._activity)
        bits, self._active = got.bits[0], np.flatnonzero(got.active[0]).tolist()
        # If all users send, a frame that is lost in the noise must count as wrong, not as absent.
        present = got.active[0] | (self._activity is None)
        is_good = got.checked[0] if frame.codec else got.active[0]
        for user in np.flatnonzero(present & ~is_good).tolist() if frame.codec else ():
            self.add_item_tag(0, self.nitems_written(0) + user, UNCHECKED, pmt.from_long(user))
        for user in np.flatnonzero(present & is_good).tolist():
            labels = pmt.to_pmt({"user": user, "frame": self._number})
            self.message_port_pub(_WORDS, pmt.cons(labels, pmt.to_pmt(bits[user])))
        self._report(got.estimates[0], "in the loop", float(got.noise_var[0]), present)
        turns = frame.info_bits if frame.codec else frame.symbols
        return [bits.reshape(len(bits), turns, -1).swapaxes(0, 1)]

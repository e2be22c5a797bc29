# SPDX-License-Identifier: GPL-3.0-or-later
"""The Activity Detector."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import model
from ..codes import Code, check_linear
from ..detectors.activity import FRAME_SYMBOLS, UNRESOLVED, active_in_frames, require_separable
from .base import NOISE_VAR, Port
from .despreading import Inputs
from .tag_following import TagFollowing


class activity_detector(TagFollowing):
    """Finds the users who send in each frame. Its two outputs go to a despreader's two inputs.

    The chips pass unchanged. The gains, K for each symbol, are 0 for a silent user. The first frame
    starts with the stream, and chips after the last whole frame are dropped.

    Args:
        noise_var: the variance of the noise per real dimension.
        frame_symbols: a user sends in all of a frame's symbols, or in none.
        gains_port: adds a second input, with the gains that users have if they send; else 1.
        chip_type, modulation, antennas: as for `despreader`.
    """

    def __init__(
        self,
        code: Code,
        noise_var: float,
        *,
        frame_symbols: int = FRAME_SYMBOLS,
        gains_port: bool = False,
        chip_type: str = "float",
        modulation: str = "bpsk",
        antennas: int = 1,
    ) -> None:
        require_separable(check_linear(code))
        self._given = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip=False)
        self._length = model.checked("frame_symbols", frame_symbols)
        self._active: list[int] = []
        self._unresolved = 0
        self._passed_on: float | None = None
        self.set_noise_var(noise_var)
        inputs = self._given.ports(self._length)
        gains = Port(np.complex64, self._length * self._given.antennas * code.users)
        super().__init__("activity_detector", inputs, [inputs[0], gains])
        self._follow_tags(self._given.gains_port, self._length)

    def set_noise_var(self, noise_var: float) -> None:
        self._noise_var = model.checked("noise_var", noise_var)

    def active(self) -> list[int]:
        """The users who sent in the last frame."""
        return self._active

    def unresolved(self) -> int:
        """The frames whose chips no set of users was found to give, or more than one may."""
        return self._unresolved

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """A step of the base class is a whole frame here."""
        if not symbols:
            return [inputs[0], inputs[0]]
        code, shape = self._given.code, (symbols * self._length, self._given.antennas, -1)
        # What is not finite counts as silence here. The despreader reports it.
        chips, *given = (np.where(np.isfinite(each), each, 0).reshape(shape) for each in inputs)
        gains = given[0] if given else None
        tagged, total = self._chip_tags.noise_var(), self._gain_tags.noise_var()
        if total != self._passed_on:  # the despreader needs it too
            self._passed_on = total
            self.add_item_tag(1, self.nitems_written(1), NOISE_VAR, pmt.from_double(total or 0))
        active, unresolved = active_in_frames(
            check_linear(code),
            chips,
            self._length,
            self._noise_var if tagged is None else tagged,
            gains,
            self._given.points.name,
            total_noise_var=total or 0,
        )
        if unresolved.any() and not self._unresolved:
            self.log.warn(f"a frame's activity is unresolved: {UNRESOLVED}")
        self._unresolved += int(unresolved.sum())
        self._active = np.flatnonzero(active[-1]).tolist()
        mask = active.repeat(self._length * self._given.antennas, axis=0)
        return [inputs[0], np.where(mask, inputs[1].reshape(mask.shape) if given else 1, 0)]

    def _move_tags(self, symbols: int) -> None:
        read = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, read, read + symbols * self._inputs[0]):
            self.add_item_tag(0, tag.offset, tag.key, tag.value, tag.srcid)

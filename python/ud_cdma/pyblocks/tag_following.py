# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that act on the tags "noise_var" and "symbol"."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from .. import _blocks
from .base import SymbolBlock


class TagFollowing(SymbolBlock):
    """Input 0 has chips, and the last may have gains. stream_tags.h describes the followers."""

    def _follow_tags(self, gains_port: bool, step_symbols: int, decoded_symbols: int = 0) -> None:
        """With `decoded_symbols`, a step is a coded frame that gives so many of information."""
        self._has_gains, self._items = gains_port, [each // step_symbols for each in self._inputs]
        self._chip_tags = _blocks.tag_follower(self._items[0], step_symbols, decoded_symbols)
        self._gain_tags = _blocks.tag_follower(self._items[-1], step_symbols, 0)

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        """Ends before the step with the next tag that counts, and drops stray symbols."""
        inputs = [self._usable(self._chip_tags, 0, inputs[0]), *inputs[1:]]
        if self._has_gains:
            inputs[-1] = self._usable(self._gain_tags, len(inputs) - 1, inputs[-1])
        if stray := self._chip_tags.stray_symbols():
            for port, items in enumerate(self._items):
                self.consume(port, stray * items)
            return 0
        return super().step(inputs, outputs)

    def _usable(self, follower: Any, port: int, items: NDArray[Any]) -> NDArray[Any]:
        tags = self.waiting_tags(port, len(items))
        return items[: follower.usable(tags, self.nitems_read(port), len(items))]

    def _noise_var_given(self, setting: float | None) -> float | None:
        """A tag on the gains counts what they leave unexplained, so the larger holds."""
        tagged, total = self._chip_tags.noise_var(), self._gain_tags.noise_var()
        noise_var = setting if tagged is None else tagged
        return max(noise_var or 0, total) if total else noise_var

    def _moves(self, tag: Any) -> bool:
        return not self._chip_tags.merges(tag)

    def _move_tags(self, symbols: int) -> None:
        super()._move_tags(symbols)
        for tag in self._chip_tags.merged_tags() if symbols else ():
            self.add_item_tag(0, self._next_output(), tag.key, tag.value)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The tag "noise_var", by which a channel says how much noise its gains leave in the chips."""

from __future__ import annotations

import math
from typing import Any

import pmt
from numpy.typing import NDArray

NOISE_VAR = pmt.intern("noise_var")


class TaggedNoise:
    """For a block whose last input has the gains. `noise_var` is the last tag's, or 0."""

    noise_var = 0.0

    def follow(self, block: Any, inputs: list[NDArray[Any]], step: int) -> list[NDArray[Any]]:
        """The inputs, up to the next step of so many gains that has a tag."""
        port = len(inputs) - 1
        read = block.nitems_read(port)
        for tag in block.get_tags_in_range(port, read, read + len(inputs[port]), NOISE_VAR):
            if steps := (tag.offset - read) // step:
                return [*inputs[:port], inputs[port][: steps * step]]
            if pmt.is_real(tag.value) and math.isfinite(pmt.to_double(tag.value)):
                self.noise_var = pmt.to_double(tag.value)
        return inputs

# SPDX-License-Identifier: GPL-3.0-or-later
"""From the users' words to the symbols of a frame, and back."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import checks
from . import _compiled


def interleaver(length: int, user: int) -> NDArray[np.uint32]:
    """A user's own order of sending: `word[interleaver(len(word), user)]` is what goes out.

    It sorts the outputs of SplitMix64, with the seed 0, from number `user * 2**32` on.
    """
    length = checks.integer("length", length, 1, _compiled.MAX_CODED_BITS)
    return _compiled.interleaver(length, checks.integer("user", user, 0, 2**32 - 1))

# SPDX-License-Identifier: GPL-3.0-or-later
"""From the users' information to the symbols of frames."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import AnyCode, check_code, spread
from . import _compiled
from .codec import Codec, check_codec


def interleaver(length: int, user: int) -> NDArray[np.uint32]:
    """A user's own order of sending: `word[interleaver(len(word), user)]` is what goes out.

    It sorts the outputs of SplitMix64, with the seed 0, from number `user * 2**32` on.
    """
    length = checks.integer("length", length, 1, _compiled.MAX_CODED_BITS)
    return _compiled.interleaver(length, checks.integer("user", user, 0, 2**32 - 1))


def places(code: AnyCode, codec: Codec, modulation: str) -> NDArray[np.uint32]:
    """(symbols, K m): each sent bit's place among a frame's words, laid one after another.

    The zeros that fill the last symbol have the place after the last word.
    """
    points = check_code(code).points(modulation)
    flat = _places(code.users, check_codec(codec).coded_bits, points.bits)
    return flat.reshape(-1, code.users * points.bits)


_places = lru_cache(maxsize=2)(_compiled.places)


def coded_bits(
    code: AnyCode, codec: Codec, info: ArrayLike, *, modulation: str = "bpsk"
) -> NDArray[np.uint8]:
    """Each user's words, encoded and interleaved: (frames, K, info_bits) to (symbols, K m)."""
    order = places(code, codec, modulation)
    bits = checks.numeric_array("info", info)
    if bits.ndim > 3 or bits.shape[-2:] != (code.users, codec.info_bits):
        raise ValueError(
            f"info has shape {bits.shape}: must be (frames, {code.users}, {codec.info_bits})"
        )
    words = codec.encode(checks.bits("info", bits).reshape(-1, codec.info_bits))
    words = checks.bits("the codec's output", np.asarray(words))
    frames = np.pad(words.reshape(-1, code.users * codec.coded_bits), ((0, 0), (0, 1)))
    return frames.take(order, axis=1).reshape(-1, order.shape[1])


def encode(
    code: AnyCode, codec: Codec, info: ArrayLike, *, modulation: str = "bpsk"
) -> NDArray[Any]:
    """The chips of all users' `coded_bits`: (frames, K, info_bits) to (symbols, L).

    A frame has `codec.coded_bits / m` symbols, rounded up.
    """
    bits = coded_bits(code, codec, info, modulation=modulation)
    return spread(code, bits, modulation=modulation)

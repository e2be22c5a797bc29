# SPDX-License-Identifier: GPL-3.0-or-later
"""From the users' information to the symbols of frames."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..codes import SILENT, AnyCode, check_code, spread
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


def check_stagger(code: AnyCode, stagger: Any) -> int:
    try:
        return checks.integer("stagger", stagger, 1, check_code(code).users)
    except ValueError as error:
        raise ValueError(f"{error}, the number of users") from None


def delays(users: int, symbols: int, stagger: int) -> NDArray[np.int64]:
    """How many symbols late each user's words start, in frames of so many."""
    return np.arange(users) % stagger * symbols // stagger


def tail(symbols: int, stagger: int) -> int:
    """The symbols that a stream has beyond its whole frames of so many."""
    return (stagger - 1) * symbols // stagger


def staggered(code: AnyCode, bits: NDArray[np.uint8], symbols: int, stagger: int) -> NDArray[Any]:
    """Delays each user's `bits`, which are whole frames of so many symbols, of shape (n, K m)."""
    if stagger == 1 or not len(bits):
        return bits
    by_user = bits.reshape(len(bits), code.users, -1)
    late = np.full((len(bits) + tail(symbols, stagger), *by_user.shape[1:]), SILENT, np.uint8)
    for group, delay in enumerate(delays(stagger, symbols, stagger)):
        late[delay : delay + len(bits), group::stagger] = by_user[:, group::stagger]
    return late.reshape(len(late), -1)


def coded_bits(
    code: AnyCode, codec: Codec, info: ArrayLike, *, modulation: str = "bpsk", stagger: int = 1
) -> NDArray[np.uint8]:
    """Each user's words, encoded and interleaved: (frames, K, info_bits) to (symbols, K m).

    With `stagger`, a user has `codes.SILENT` for bits before its first word and after its last.
    """
    order, stagger = places(code, codec, modulation), check_stagger(code, stagger)
    bits = checks.numeric_array("info", info)
    if bits.ndim > 3 or bits.shape[-2:] != (code.users, codec.info_bits):
        raise ValueError(
            f"info has shape {bits.shape}: must be (frames, {code.users}, {codec.info_bits})"
        )
    words = codec.encode(checks.bits("info", bits).reshape(-1, codec.info_bits))
    words = checks.bits("the codec's output", np.asarray(words))
    frames = np.pad(words.reshape(-1, code.users * codec.coded_bits), ((0, 0), (0, 1)))
    sent = frames.take(order, axis=1).reshape(-1, order.shape[1])
    return staggered(code, sent, len(order), stagger)


def encode(
    code: AnyCode, codec: Codec, info: ArrayLike, *, modulation: str = "bpsk", stagger: int = 1
) -> NDArray[Any]:
    """The chips of all users' `coded_bits`: (frames, K, info_bits) to (symbols, L).

    A frame has `codec.coded_bits / m` symbols, rounded up. With a `stagger` of W, user k's words
    start (k mod W) / W of a frame late, so the stream is (W - 1) / W of a frame longer.
    """
    bits = coded_bits(code, codec, info, modulation=modulation, stagger=stagger)
    return spread(code, bits, modulation=modulation)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoders' half of a round, for the words of one staggered frame. It takes any codec."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._compiled import LOST_DOUBT, MAX_DOUBT, MAX_INPUT_LLR, MAX_OUTPUT_LLR, tuning
from .codec import Codec
from .rounds import checked_words, rough_variance, uncertainty_of


class DecodedFrame(NamedTuple):
    llrs: NDArray[np.float32]  # (K, info_bits)
    doubt: NDArray[np.float32]  # (K,)
    rounds: int  # how often a word was decoded, on average
    invalid: int = 0  # symbols with non-finite or huge input


def _is_disputed(detected: NDArray[Any], extrinsic: NDArray[Any]) -> Any:
    """For each word: whether the detector and the decoder are both certain of a bit, and disagree.

    A wrong word that is cancelled wholly can make the detector confirm it, but seldom in every bit.
    """
    high, low = np.maximum(detected, extrinsic), np.minimum(detected, extrinsic)
    return ((high > MAX_INPUT_LLR) & (low < -MAX_INPUT_LLR)).any(axis=1)


class Batch:
    """Words that are decoded together, and what their last decoding left."""

    def __init__(self, frame: FrameWords, users: NDArray[np.intp]) -> None:
        self.frame, self.users = frame, users
        self.is_open = True  # some have not checked
        self.decodings, self.variance = 0, 1.0
        self._uncertainty = 0.0  # of their input
        self._decode = frame.codec.decoder()

    def decode(self) -> None:
        frame, users, codec = self.frame, self.users, self.frame.codec
        orders = frame.orders[users]
        llrs = np.empty(orders.shape, np.float32)
        np.put_along_axis(llrs, orders, frame.detected[users, : codec.coded_bits], axis=1)
        words = checked_words(codec, len(users), self._decode(llrs))
        is_suspect = words.checked & (words.doubt > 0) & _is_disputed(llrs, words.extrinsic)
        words = words._replace(doubt=np.where(is_suspect, np.float32(MAX_DOUBT), words.doubt))
        self.is_open = not words.checked.all()
        extrinsic = words.extrinsic
        if not self.is_open:  # they are left alone, so they are cancelled wholly
            extrinsic = np.where(codec.encode(words.bits), MAX_OUTPUT_LLR, -MAX_OUTPUT_LLR)
        frame.priors[users, : codec.coded_bits] = np.take_along_axis(extrinsic, orders, axis=1)
        frame.llrs[users], frame.doubt[users] = words.llrs, words.doubt
        frame.is_lost[users] = (words.doubt >= LOST_DOUBT) & llrs.any(axis=1)
        self._uncertainty = self._input_uncertainty()
        self.variance = rough_variance(self._sample(frame.detected) + self._sample(frame.priors))
        self.decodings += 1

    @property
    def is_due(self) -> bool:
        """Whether its input has changed enough to be worth decoding again."""
        change = abs(self._input_uncertainty() - self._uncertainty)
        return not self.decodings or change > tuning.due_change

    def _input_uncertainty(self) -> float:
        return uncertainty_of(rough_variance(self._sample(self.frame.detected)))

    def _sample(self, llrs: NDArray[Any]) -> NDArray[Any]:
        return llrs[self.users, :: llrs.shape[1] // tuning.sampled_bits | 1]


class FrameWords:
    """`detected` and `priors` are what the detector and the decoders last said of each user's bits,
    as they are sent. `orders` has each user's interleaver, and `length` counts the filling too."""

    def __init__(self, codec: Codec, orders: NDArray[Any], length: int, stagger: int) -> None:
        self.codec, self.orders, users = codec, orders, len(orders)
        self.detected, self.priors = np.zeros((2, users, length), np.float32)
        self.priors[:, codec.coded_bits :] = -MAX_OUTPUT_LLR
        self.llrs = np.zeros((users, codec.info_bits), np.float32)
        self.doubt = np.ones(users, np.float32)
        self.is_lost = np.zeros(users, bool)  # a user of whom nothing was heard has no word to lose
        earliest_first = np.argsort(np.arange(users) % stagger, kind="stable")
        cuts = range(tuning.batch_words, users, tuning.batch_words)
        self.batches = [Batch(self, each) for each in np.split(earliest_first, cuts)]

    @property
    def is_stalled(self) -> bool:
        return bool(self.is_lost.mean() >= tuning.stalled_share)

    @property
    def variance(self) -> float:
        return float(np.mean([batch.variance for batch in self.batches]))

    def result(self) -> DecodedFrame:
        rounds = int(np.mean([batch.decodings for batch in self.batches]) + 0.5)
        return DecodedFrame(self.llrs, self.doubt, rounds)

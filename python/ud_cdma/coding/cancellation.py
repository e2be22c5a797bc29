# SPDX-License-Identifier: GPL-3.0-or-later
"""MMSE with successive cancellation of decoded words: the baseline of 3GPP's NOMA study.

An MMSE filter serves all users that are left. Each word that checks is encoded again and
subtracted, and the next round filters what remains. Nothing soft goes back. That is the loop with
the detector "mmse-pic", if the decoders' answers are either certain or empty.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _compiled
from .codec import Codec, Decoded, Decoder

SIC = "mmse-sic"


class HardFeedback(Codec):
    """`inner`, whose extrinsic LLRs are certain for a word that checks, and 0 for any other."""

    def __init__(self, inner: Codec) -> None:
        super().__init__(inner.info_bits, inner.coded_bits, inner.name)
        self.inner = inner

    def encode(self, info: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self.inner.encode(info)

    def decode(self, llrs: NDArray[Any]) -> Decoded:
        words = Decoded(*map(np.array, self.inner.decode(llrs)))
        extrinsic = np.zeros(np.shape(words.extrinsic), np.float32)
        if words.checked.any():
            signs = 2.0 * np.asarray(self.encode(words.bits[words.checked])) - 1
            extrinsic[words.checked] = signs * _compiled.MAX_OUTPUT_LLR
        return words._replace(extrinsic=extrinsic)

    def decoder(self) -> Decoder:
        """Keeps the words that have checked, and decodes the others afresh in each round."""
        kept: Decoded | None = None

        def decode(llrs: NDArray[Any]) -> Decoded:
            nonlocal kept
            if kept is None:
                kept = self.decode(llrs)
            elif (left := ~kept.checked).any():
                for whole, part in zip(kept, self.decode(llrs[left]), strict=True):
                    whole[left] = part
            return Decoded(*map(np.array, kept))

        return decode


def for_detector(codec: Codec, detector: Any) -> tuple[Codec, Any]:
    """The codec and the detector that the loop runs, if this detector is asked for."""
    return (HardFeedback(codec), "mmse-pic") if detector == SIC else (codec, detector)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands equalised symbols to the detectors and to the decoders' loop.

A dense system goes to them as a code of ones with a gain for each chip. A codebook is not linear in
such gains, so it goes as the codebook that is heard. So does a matrix to a function that takes one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..codes import AnyCode, Code, Codebook
from ..codes.families.construction import MAX_CHIPS
from ..coding import Codec, Decoded, FrameDecoder
from ..coding._compiled import MAX_INPUT_LLR, tuning
from ..coding.extrinsic import extrinsic_of
from ..detectors import Decisions, SoftDetector, own
from .equaliser import Equalised
from .symbols import Alphabet


@lru_cache(maxsize=8)
def _ones(chips: int, users: int) -> Code:
    return Code(np.ones((chips, users)), "equalised")


def _in_rows(seen: Equalised, chips: int) -> Equalised:
    """The same system as antennas of so many chips, of which the last may end in zeros."""

    def cut(array: NDArray[Any]) -> NDArray[Any]:
        rows = array.reshape(len(array), -1, *array.shape[3:])
        if missing := -rows.shape[1] % chips:
            rows = np.concatenate([rows, np.zeros_like(rows[:, :1]).repeat(missing, 1)], axis=1)
        return rows.reshape(len(array), -1, chips, *array.shape[3:])

    return seen._replace(chips=cut(seen.chips), gains=cut(seen.gains))


def as_gains(code: AnyCode, seen: Equalised, keep_code: bool) -> tuple[AnyCode, Equalised]:
    """A code, and the symbols with gains for it. A user's function knows only its own code."""
    if not seen.dense:
        return code, seen
    if keep_code:
        if not (isinstance(code, Code) and code.matrix.all()):
            raise ValueError(f"code={code.name}: echoes go as gains only on a matrix without zeros")
        seen = _in_rows(seen, code.chips)
        return code, seen._replace(gains=seen.gains / code.matrix, dense=False)
    rows = seen.chips[0].size
    chips = -(-rows // -(-rows // MAX_CHIPS))
    return _ones(chips, code.users), _in_rows(seen, chips)


def _as_heard(alphabet: Alphabet, seen: Equalised) -> Iterator[tuple[slice, AnyCode]]:
    """Each run of symbols with the same dense gains, and the code as it is heard there."""
    users, _, shapes = alphabet.points.shape
    changes = np.flatnonzero((seen.gains[1:] != seen.gains[:-1]).any(axis=(1, 2, 3))) + 1
    for first, end in pairwise([0, *changes, None]):
        columns = seen.gains[first].reshape(-1, users, shapes).copy()
        # A code's words must differ, even those of a user that is not heard.
        columns[:shapes] += max(1e-6 * seen.noise_var**0.5, 1e-17) * np.eye(shapes)[:, None]
        if alphabet.is_linear:
            yield slice(first, end), Code(columns[..., 0])
        else:
            yield slice(first, end), Codebook(np.einsum("rkd,kmd->rmk", columns, alphabet.points))


class Deciding:
    """A hard detector on equalised symbols."""

    def __init__(
        self, code: AnyCode, modulation: str, detector: Any = None, max_tries: int | None = None
    ) -> None:
        self._code, self._alphabet = code, Alphabet(code, modulation)
        detector = detector or ("fda-plus" if isinstance(code, Code) else "ml")
        self._is_function = callable(detector)
        self._keeps_code = self._is_function and not takes_code(detector)
        self._detector_for = lru_cache(maxsize=2)(
            partial(own.as_hard, detector, modulation=modulation, max_tries=max_tries)
        )

    def __call__(self, seen: Equalised) -> Decisions:
        _native.check_interruption()
        takes_heard = self._is_function and not self._keeps_code and seen.chips[0].size <= MAX_CHIPS
        if seen.dense and (takes_heard or not self._alphabet.is_linear):
            rows = seen.chips.reshape(len(seen.chips), -1).astype("c8")
            return joined(
                self._detector_for(code)(rows[run], seen.noise_var, None, None)
                for run, code in _as_heard(self._alphabet, seen)
            )
        code, (chips, gains, noise_var, _) = as_gains(self._code, seen, self._keeps_code)
        if self._is_function:  # which is promised a row of gains for each symbol, and no spare axis
            gains = np.broadcast_to(gains, (len(chips), *gains.shape[1:]))
            chips, gains = (chips[:, 0], gains[:, 0]) if chips.shape[1] == 1 else (chips, gains)
        return self._detector_for(code)(chips, noise_var, gains, None)


def takes_code(detector: Callable[..., Any]) -> bool:
    """Whether a hard detector is told the code in each call, so that it may be another."""
    return own.form_of(detector, own.Form.DETECT) is own.Form.DETECT


def joined(parts: Iterable[Decisions]) -> Decisions:
    bits, unresolved, invalid = zip(*parts, strict=True)
    return Decisions(np.concatenate(bits), np.concatenate(unresolved), sum(invalid))


class Decoding:
    """The decoders' loop, on symbols that are equalised anew in each round."""

    def __init__(
        self, code: AnyCode, codec: Codec, modulation: str, detector: Any, *, has_echoes: bool
    ) -> None:
        self._code, self._codec, self._modulation = code, codec, modulation
        self._detector, self._alphabet = detector, Alphabet(code, modulation)
        self._is_ep_plus = isinstance(code, Code) and detector in (None, "ep-plus")
        # A codebook's detector is joint within a symbol, but can stall on the neighbours' echoes.
        stalls_on_echoes = has_echoes and isinstance(code, Codebook) and not callable(detector)
        self.may_search = self._is_ep_plus or stalls_on_echoes
        self.deciding = Deciding(code, modulation)
        self._decoders: dict[tuple[AnyCode, bool], FrameDecoder] = {}

    def restart(self, *, all_send: bool) -> None:
        # The loop's own search would take a silent user's word for a lost one, and try in vain.
        self._is_linear = self._is_ep_plus and not all_send
        for decoder in self._decoders.values():
            decoder.restart()

    def round(self, seen: Equalised) -> Decoded:
        detector, code = "ep" if self._is_linear else self._detector, self._code
        if seen.dense and not isinstance(code, Code):
            self._seen, detector = seen, self._by_codewords
            seen = Equalised(np.zeros((len(seen.chips), 1, code.chips), "c8"), np.ones(()), 1)
        code, seen = as_gains(code, seen, callable(detector))
        if (key := (code, self._is_linear)) not in self._decoders:
            self._decoders[key] = FrameDecoder(
                code, self._codec, modulation=self._modulation, detector=detector
            )
        decoder = self._decoders[key]
        words = decoder.round(seen.chips, seen.noise_var, seen.gains)
        self.settled, self.posterior = decoder.settled, decoder.posterior
        # Extrinsic LLRs hold no chip's own noise, and nor does a word that has checked.
        is_checked = words.checked.repeat(self._alphabet.bits)
        sure = np.copysign(MAX_INPUT_LLR, self.posterior)
        self.known_llrs = np.where(is_checked, sure, self.posterior - decoder.detected)
        return words

    def decode_hard(self, bits: NDArray[np.uint8]) -> tuple[Decoded, NDArray[Any]]:
        """The words in a hard detector's bits, and the decoders' extrinsic LLRs of those bits."""
        signs, size = 2.0 * bits - 1, tuning.hard_llr
        decoder = FrameDecoder(
            self._code, self._codec, modulation=self._modulation, detector=lambda *_: signs * size
        )
        for _ in range(2):  # the second time, with the BER that the decoders found
            words = decoder.round(np.zeros((len(bits), self._code.chips), "c8"), 1)
            priors = decoder.posterior - decoder.detected
            size = max(size, -np.log(np.mean(signs * priors <= 0) + np.exp(-MAX_INPUT_LLR)))
        return words, priors

    def _by_codewords(self, chips: Any, noise_var: float, gains: Any, priors: Any) -> NDArray[Any]:
        seen, llrs = self._seen, []
        rows = seen.chips.reshape(len(seen.chips), 1, -1).astype("c8")
        for run, codebook in _as_heard(self._alphabet, seen):
            detect = extrinsic_of(SoftDetector(codebook, 1, method=self._detector or "exact"))
            own_priors = None if priors is None else priors[run]
            llrs.append(detect(rows[run], seen.noise_var, None, own_priors))
        return np.concatenate(llrs)

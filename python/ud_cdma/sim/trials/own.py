# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's codec, channel or estimator in a trial. What each returns is checked."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import coding, model, receiver
from ...channels.fading import Gains
from ...channels.frames import through_taps
from ..cases import Case
from ..fec import OwnFec, find_codec
from ..parts import Parts

_CHANNEL_CALL = "\nIt is called as function(sent, rng), and returns taps, or (heard, taps)"
_TAPS = (
    "(frames, K) or (frames, antennas, K) for gains, or for taps (frames, K, paths), "
    "(frames, antennas, K, paths) or (frames, steps, antennas, K, paths)"
)
_MOST_ANTENNAS = model.PARAMETERS["antennas"].high


class _Checking:
    def __init__(self, parts: Parts, name: str) -> None:
        self._parts, self._name = parts, name

    def _array(
        self, what: str, value: Any, *shape: int | str, may_be_infinite: bool = False
    ) -> NDArray[Any]:
        """Numbers, in the `shape` if one is given. An axis with a name may have any length."""
        with self._parts.explaining_failure(self._name):
            array = np.asarray(value)
        if array.dtype.kind not in "biufc":
            raise self._error(f"{what} is of type {type(value).__name__}: must be numbers")
        fits = array.ndim == len(shape) and all(
            has and (isinstance(wanted, str) or has == wanted)
            for has, wanted in zip(array.shape, shape, strict=True)
        )
        if shape and not fits:
            wanted = ", ".join(map(str, shape))
            raise self._error(f"{what} has shape {array.shape}: must be ({wanted})")
        if np.isnan(array).any() or not (may_be_infinite or np.isfinite(array).all()):
            raise self._error(f"{what} holds {'NaN' if np.isnan(array).any() else 'infinity'}")
        return array

    def _error(self, problem: str) -> ValueError:
        return self._parts.error(self._name, problem)


class OwnCodec(_Checking, coding.Codec):
    """The user's is looked up when it is first needed: until then its sizes are enough."""

    def __init__(self, parts: Parts, fec: OwnFec) -> None:
        _Checking.__init__(self, parts, str(fec))
        coding.Codec.__init__(self, *fec.sizes, name=str(fec))

    @classmethod
    def of(cls, parts: Parts | None, fec: OwnFec) -> coding.Codec:
        """Without `parts`, it has only its sizes. A compiled codec needs no checks."""
        checked = cls(parts or Parts(), fec)
        if parts is None:
            return checked
        checked._codec = codec = find_codec(parts, str(fec))
        if (codec.info_bits, codec.coded_bits) != fec.sizes:
            raise checked._error(f"has become {codec!r} since the sweep was made")
        return codec if codec.native else checked

    _codec: coding.Codec

    def encode(self, info: NDArray[np.uint8]) -> NDArray[np.uint8]:
        with self._parts.explaining_failure(self._name):
            result = self._codec.encode(info.copy())
        words = self._array("the result of encode", result, len(info), self.coded_bits)
        if not np.isin(words, (0, 1)).all():
            raise self._error("the result of encode must hold bits, 0 or 1")
        return words.real.astype(np.uint8)

    def decode(self, llrs: NDArray[Any]) -> coding.Decoded:
        return self.decoder()(llrs)

    def decoder(self) -> coding.codec.Decoder:
        own_decoder = cache(lambda: self._codec.decoder())  # at the first word, as sizes need none

        def checked(llrs: NDArray[Any]) -> coding.Decoded:
            with self._parts.explaining_failure(self._name):
                result = own_decoder()(llrs)
            if not isinstance(result, tuple) or len(result) != 3:
                raise self._error("decode must return coding.Decoded(extrinsic, llrs, doubt)")
            shapes = (self.coded_bits,), (self.info_bits,), ()
            arrays = (
                self._array(f"{name} from decode", part, len(llrs), *shape, may_be_infinite=True)
                for name, part, shape in zip(coding.Decoded._fields, result, shapes, strict=True)
            )
            return coding.Decoded(*arrays)

        return checked


class OwnChannel(_Checking):
    """A function of the chips and a generator, or an array of which each frame takes a row."""

    def __init__(self, parts: Parts, case: Case) -> None:
        super().__init__(parts, case.channel.name)
        self._case, self._given = case, parts.find(self._name)
        if not callable(self._given):
            rows = self._array("the array", self._given)
            taps = self._taps(np.atleast_2d(rows), case.all_users or case.code.users)
            self._given = taps[:, :, :, : case.code.users]

    def paths(self, frame: receiver.Frame) -> int:
        """How many taps it has. A function is tried on one frame; if it tells none, it has one."""
        if not callable(self._given):
            return int(self._given.shape[-1])
        sent = frame.chips(np.zeros((1, frame.code.users, frame.info_bits), np.uint8))
        _, taps = self.apply(sent, 0, symbol_chips=frame.code.chips)
        return 1 if taps is None else int(taps.shape[-1])

    def apply(self, sent: NDArray[Any], seed: int, *, symbol_chips: int) -> tuple[Gains, Any]:
        """As `Channel.apply`. The taps are None if the function does not tell them."""
        rng, (frames, users, length) = np.random.default_rng(seed), sent.shape
        if not callable(self._given):
            taps = self._given[rng.integers(len(self._given), size=frames)]
            return self._through(sent, taps, symbol_chips), taps
        with self._parts.explaining_failure(self._name, _CHANNEL_CALL):
            result = self._given(sent, rng)
            heard, taps = result if isinstance(result, tuple) else (None, result)
        if heard is None or taps is not None:
            taps = self._taps(self._array("taps", taps), users, frames)
        if heard is None:
            return self._through(sent, taps, symbol_chips), taps
        heard = self._array("heard", heard)
        antennas = "antennas" if taps is None else taps.shape[2]
        heard = heard[:, None] if heard.ndim == 2 else heard
        return np.array(
            self._array("heard", heard, frames, antennas, length), "c8", order="C"
        ), taps

    def _taps(self, given: NDArray[Any], users: int, frames: int | None = None) -> Gains:
        """With all five axes."""
        taps = given
        if given.shape[1:] == (users, users):
            raise self._error(
                f"has shape {given.shape}, which may be gains at {users} antennas or {users} paths:"
                " give (frames, antennas, K, paths)"
            )
        if given.ndim in (2, 3) and given.shape[-1] == users:
            taps = given[..., None]
        if 3 <= taps.ndim <= 5:
            taps = np.expand_dims(taps, tuple(range(1, 6 - taps.ndim)))
        fits = taps.ndim == 5 and taps.size and taps.shape[3] == users
        if not fits or taps.shape[2] > _MOST_ANTENNAS or len(taps) != (frames or len(taps)):
            here = f"K={users}" + (f", frames={frames}" if frames else "")
            raise self._error(
                f"has shape {given.shape}: must be {_TAPS}, with {here} and at most "
                f"{_MOST_ANTENNAS} antennas{_CHANNEL_CALL if frames else ''}"
            )
        return taps.astype(np.complex64)

    def _through(self, sent: NDArray[Any], taps: Gains, symbol_chips: int) -> Gains:
        try:
            return through_taps(sent, taps, symbol_chips, self._case.channel.subcarriers)
        except ValueError as error:
            raise self._error(str(error)) from None


class OwnEstimator(_Checking):
    def __init__(self, parts: Parts, name: str) -> None:
        super().__init__(parts, name)
        found = parts.find(name)
        with parts.explaining_failure(name):
            self._estimate = found() if isinstance(found, type) else found

    def __call__(self, layout: receiver.Layout, heard: Any, *others: Any) -> receiver.Estimate:
        advice = "\nIt is called as function(layout, heard, known, told, last)"
        with self._parts.explaining_failure(self._name, advice):
            found = self._estimate(layout, heard.copy(), *others)
        if not isinstance(found, receiver.Estimate):
            raise self._error(f"gave a {type(found).__name__}: must give a receiver.Estimate")
        users = len(layout.pilots)
        self._array("taps", found.taps, "steps", len(heard), users, layout.paths)
        self._array("error", found.error, users, layout.paths)
        self._array("activity", found.activity, users)
        self._array("noise_var", [found.noise_var], 1)
        return found

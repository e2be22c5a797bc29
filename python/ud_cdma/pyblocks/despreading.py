# SPDX-License-Identifier: GPL-3.0-or-later
"""The hard and the soft despreader."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from .. import _blocks, checks
from ..codes import AnyCode
from ..detectors import Detector, Entry, SoftDetector
from ..detectors.detecting import Detecting
from ..detectors.inputs import check_gains
from ..detectors.sorter import Symbols
from ..model import checked
from .base import Port, chip_dtype
from .tag_following import TagFollowing

UNRESOLVED = pmt.intern("unresolved")


class Inputs:
    """The checked inputs of a block that despreads."""

    def __init__(
        self,
        code: AnyCode,
        modulation: str,
        chip_type: str,
        gains_port: bool,
        antennas: int,
        gain_per_chip: bool,
        priors_port: bool = False,
    ) -> None:
        self.code, self.points = code, code.points(modulation)
        self.gains_port = checks.flag("gains_port", gains_port)
        self.gain_per_chip = checks.flag("gain_per_chip", gain_per_chip)
        self.priors_port = checks.flag("priors_port", priors_port)
        self.antennas = checked("antennas", antennas)
        self.bits = code.users * self.points.bits
        self._dtype = chip_dtype(code, modulation, chip_type)
        self._gains_shape = self.antennas, code.chips if gain_per_chip else 1, code.users

    def ports(self, symbols: int = 1) -> list[Port]:
        return [
            Port(self._dtype, symbols * self.antennas * self.code.chips),
            *[Port(np.float32, symbols * self.bits)] * self.priors_port,
            *[Port(np.complex64, symbols * math.prod(self._gains_shape))] * self.gains_port,
        ]

    def options(self, threads: int) -> _blocks.despreader_options:
        """For the C++ blocks."""
        return _blocks.despreader_options(
            self.points.name, self.antennas, self.gain_per_chip, self.priors_port, threads
        )

    def constant_gains(self, gains: ArrayLike | None) -> NDArray[np.complex64] | None:
        """(1, antennas, 1 or L, K), from a number or from that shape less its axes of size 1."""
        if gains is None:
            return None
        if self.gains_port:
            raise ValueError(
                f"{checks.describe('gains', gains)}: must be None with gains_port=True, "
                "which takes the gains from the last input"
            )
        array = checks.numeric_array("gains", gains)
        shape = tuple(size for size in self._gains_shape[:2] if size > 1) + self._gains_shape[2:]
        if array.shape not in ((), shape):
            raise ValueError(
                f"gains has shape {array.shape}: must be a number, or have shape {shape}"
            )
        with np.errstate(over="ignore"):
            array = array.astype(np.complex64)
        if not (np.isfinite(array).all() and array.any()):
            raise ValueError(f"{checks.describe('gains', gains)}: must be finite, and not all zero")
        chips: NDArray[Any] = np.zeros((1, self.antennas, self.code.chips), self._dtype)
        every = np.resize(array, (1, *self._gains_shape))
        return check_gains(self.code, every if self.gain_per_chip else every[:, :, 0], chips, True)

    def symbols(self, streams: tuple[NDArray[Any], ...], gains: NDArray[Any] | None) -> Symbols:
        chips = streams[0].reshape(-1, self.antennas, self.code.chips)
        if self.gains_port:
            gains = streams[-1].reshape(-1, *self._gains_shape)
        return Symbols(
            chips, gains, streams[1].reshape(-1, self.bits) if self.priors_port else None
        )


class Despreading(TagFollowing):
    """It works in whole steps of `step_symbols` symbols, each of which gives `output`."""

    def __init__(
        self,
        detector: Detecting,
        inputs: Inputs,
        gains: ArrayLike | None,
        output: Port,
        step_symbols: int = 1,
    ) -> None:
        self._detector, self._form = detector, inputs
        self.set_gains(gains)
        self._symbols = self._invalid = 0
        super().__init__(type(self).__name__, inputs.ports(step_symbols), [output])
        decoded = output.per_symbol // inputs.code.users if step_symbols > 1 else 0
        self._follow_tags(inputs.gains_port, step_symbols, decoded)

    def set_gains(self, gains: ArrayLike | None) -> None:
        checked_gains = self._form.constant_gains(gains)
        self._detector.validate(checked_gains, self._form.priors_port)
        self._gains = checked_gains

    def set_noise_var(self, noise_var: float | None) -> None:
        optional = noise_var is None and not self._detector.entry.needs_noise_var
        self._detector.noise_var = None if optional else checked("noise_var", noise_var)

    def symbols(self) -> int:
        """How many symbols it has decided."""
        return self._symbols

    def invalid(self) -> int:
        """How many had non-finite or huge input, and gave zeros."""
        return self._invalid

    def stop(self) -> bool:
        if self._invalid:
            self.log.warn(
                f"{self._invalid} of {self._symbols} symbols had NaN, infinite or huge chips, "
                "or unusable gains, and gave zeros"
            )
        return True

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if self._form.gains_port and not self._symbols:
            own = self._form.antennas, self._form.gain_per_chip
            _blocks.check_gains_shape(self.waiting_tags(len(inputs) - 1, 1), *own)
        return super().step(inputs, outputs)

    def _detect(self, *streams: NDArray[Any]) -> tuple[Any, ...]:
        symbols = self._form.symbols(streams, self._gains)
        detector = self._detector
        if (noise_var := self._noise_var_given(detector.noise_var)) != detector.noise_var:
            detector = object.__new__(type(detector))  # a view, as set_noise_var may come any time
            vars(detector).update(vars(self._detector), noise_var=noise_var)
        result = detector.decide(symbols)
        self._symbols += len(symbols.chips)
        self._invalid += result[-1]
        return result


class despreader(Despreading):
    """Takes L chips from each antenna, and puts out each user's bits, one to a byte.

    The first bit of an unresolved symbol gets the tag "unresolved".

    Args:
        detector: a name in `DETECTORS`, or an `Entry` of your own.
        gains: constant gains: None for all 1, a number, or as on the last input.
        gains_port: adds a last input, with complex gains for each symbol, antenna, chip if
            `gain_per_chip`, and user. With float chips, only their real parts count.
        noise_var, max_tries, modulation: as for `detect`.
        chip_type: "float" or "complex"; a complex code or modulation makes it the latter.
        threads: for the C++ block.
    """

    def __init__(
        self,
        code: AnyCode,
        detector: str | Entry = "fda-plus",
        *,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        noise_var: float | None = None,
        max_tries: int | None = None,
        chip_type: str = "float",
        modulation: str = "bpsk",
        antennas: int = 1,
        gain_per_chip: bool = False,
        threads: int = 1,
    ) -> None:
        decide = Detector(
            code,
            detector,
            noise_var=noise_var,
            max_tries=max_tries,
            impl="python",
            modulation=modulation,
            threads=threads,
        )
        inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
        self._unresolved, self._warned = 0, False
        super().__init__(decide, inputs, gains, Port(np.uint8, inputs.bits))

    def unresolved(self) -> int:
        """How many symbols the NDA rejected, hit a cap, or were not proved ML."""
        return self._unresolved

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        unequal = np.zeros(symbols, bool)
        if self._form.gains_port and self._detector.entry.needs_lattice and symbols:
            gains, unequal = self._common_gains(inputs[0], inputs[1])
            inputs = inputs[0], gains
        bits, unresolved, _ = self._detect(*inputs)
        for symbol in np.flatnonzero(unresolved | unequal).tolist():
            offset = self.nitems_written(0) + symbol * bits.shape[1]
            self.add_item_tag(0, offset, UNRESOLVED, pmt.PMT_T)
            self._unresolved += 1
        return [bits]

    def _common_gains(self, chips: NDArray[Any], gains: NDArray[Any]) -> tuple[NDArray[Any], Any]:
        """Each antenna's median, by real and imaginary part, and the symbols that it changes.

        The median is the gain that power control aims at, whoever is in a deep fade.
        """
        gains = gains.reshape(len(chips), self._form.antennas, -1)
        gains = gains if np.iscomplexobj(chips) else gains.real
        finite, middle = np.isfinite(gains).all(axis=2), gains.shape[2] // 2
        real, imag = (
            np.where(finite, np.sort(part)[..., middle], np.nan)
            for part in (gains.real, gains.imag)
        )
        equal = np.isclose(gains, gains[..., :1], rtol=1e-6, atol=0).all(axis=2)
        unequal = (finite & ~equal).any(axis=1)
        if unequal.any() and not self._warned:
            self._warned = True
            self.log.warn(
                f"{self._detector.name} needs one gain common to all users. Where theirs differ, "
                "it takes the median and the symbol is unresolved; fda-plus and ml take any gains"
            )
        return (real + 1j * imag).repeat(gains.shape[2], axis=1), unequal


class soft_despreader(Despreading):
    """Takes L chips, and puts out each bit's log-likelihood ratio, positive for bit 1.

    `noise_var` and `method` are as for `soft_detect`, and the others as for `despreader`.
    `priors_port` puts an input after the chips, with a prior log-likelihood ratio for each bit.
    """

    def __init__(
        self,
        code: AnyCode,
        noise_var: float,
        *,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        chip_type: str = "float",
        method: str = "exact",
        modulation: str = "bpsk",
        antennas: int = 1,
        gain_per_chip: bool = False,
        priors_port: bool = False,
        threads: int = 1,
    ) -> None:
        decide = SoftDetector(
            code, noise_var, method=method, impl="python", modulation=modulation, threads=threads
        )
        inputs = Inputs(
            code, modulation, chip_type, gains_port, antennas, gain_per_chip, priors_port
        )
        self._modulation = modulation
        super().__init__(decide, inputs, gains, Port(np.float32, inputs.bits))

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        try:
            return [self._detect(*inputs)[0]]
        except ValueError:  # whether "exact" can run shows only with the gains
            exact = self._detector
            if exact.name != "exact" or not self._form.gains_port:
                raise
        self._detector = SoftDetector(
            exact.code, exact.noise_var, method="fast", impl="python", modulation=self._modulation
        )
        llrs = self._detect(*inputs)[0]
        self.log.warn(
            "these gains leave too many words for method='exact' to sum, so it goes on with "
            "method='fast'"
        )
        return [llrs]

"""The hard and the soft despreader."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ...codes import Code
from ...detectors import Detector, Entry, SoftDetector
from ...detectors import inputs as detector_inputs
from ...model import checked
from .base import Port, SymbolBlock, chip_dtype

UNRESOLVED = pmt.intern("unresolved")


def check_block_gains(
    detector: Detector | SoftDetector, gains: ArrayLike | None, gains_port: bool, chip_type: str
) -> NDArray[np.complex64] | None:
    if checks.flag("gains_port", gains_port) and gains is not None:
        raise ValueError(
            f"{checks.describe('gains', gains)}: must be None with gains_port=True, "
            "which takes the gains from the second input"
        )
    rows = detector_inputs.check_gains(detector.code, gains, checks.is_complex(chip_type))
    if isinstance(detector, Detector) and detector.entry.needs_lattice:
        detector_inputs.require_common(rows, detector.name)
    return rows


class _Despreading(SymbolBlock):
    def __init__(
        self,
        detector: Detector | SoftDetector,
        gains: ArrayLike | None,
        gains_port: bool,
        chip_type: str,
        out_type: type,
    ) -> None:
        self._detector, self._gains_port, self._chip_type = detector, gains_port, chip_type
        self.set_gains(gains)
        self._symbols = self._invalid = 0
        code = detector.code
        ports = [Port(chip_dtype(chip_type), code.chips), Port(np.complex64, code.users)]
        super().__init__(type(self).__name__, ports[: 1 + gains_port], [Port(out_type, code.users)])

    def set_gains(self, gains: ArrayLike | None) -> None:
        check_block_gains(self._detector, gains, self._gains_port, self._chip_type)
        self._gains = None if gains is None else np.array(gains)

    def set_noise_var(self, noise_var: float | None) -> None:
        detector = self._detector
        if (
            noise_var is None
            and isinstance(detector, Detector)
            and not detector.entry.needs_noise_var
        ):
            detector.noise_var = None
        else:
            detector.noise_var = checked("noise_var", noise_var)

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

    def _detect(self, chips: NDArray[Any], gains: NDArray[Any] | None = None) -> tuple[Any, ...]:
        if gains is None:
            gains = self._gains
        elif not np.iscomplexobj(chips):
            gains = gains.real
        result = self._detector(chips, gains)
        self._symbols += len(chips)
        self._invalid += result[-1]
        return result


class despreader(_Despreading):
    """Takes L chips, and puts out a byte of one bit for each user.

    The first bit of an unresolved symbol gets the tag "unresolved".

    Args:
        detector: a name in `DETECTORS`, or an `Entry` of your own.
        gains: constant gains: None for all 1, a number, or one for each user.
        gains_port: adds a second input, with K complex gains for each symbol. With float chips,
            only their real parts count.
        noise_var, max_tries: as for `detect`.
        chip_type: "float" or "complex".
    """

    def __init__(
        self,
        code: Code,
        detector: str | Entry = "fda-plus",
        *,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        noise_var: float | None = None,
        max_tries: int | None = None,
        chip_type: str = "float",
    ) -> None:
        decide = Detector(code, detector, noise_var=noise_var, max_tries=max_tries, impl="python")
        self._unresolved = 0
        super().__init__(decide, gains, gains_port, chip_type, np.uint8)

    def unresolved(self) -> int:
        """How many symbols the NDA rejected, hit a cap, or were not proved ML."""
        return self._unresolved

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        bits, unresolved, _ = self._detect(*inputs)
        for symbol in np.flatnonzero(unresolved).tolist():
            offset = self.nitems_written(0) + symbol * bits.shape[1]
            self.add_item_tag(0, offset, UNRESOLVED, pmt.PMT_T)
            self._unresolved += 1
        return [bits]


class soft_despreader(_Despreading):
    """Takes L chips, and puts out each user's log-likelihood ratio, positive for bit 1.

    `noise_var` and `method` are as for `soft_detect`, and the others as for `despreader`.
    """

    def __init__(
        self,
        code: Code,
        noise_var: float,
        *,
        gains: ArrayLike | None = None,
        gains_port: bool = False,
        chip_type: str = "float",
        method: str = "exact",
    ) -> None:
        decide = SoftDetector(code, noise_var, method=method, impl="python")
        super().__init__(decide, gains, gains_port, chip_type, np.float32)

    def process(self, symbols: int, *inputs: NDArray[Any]) -> list[NDArray[Any]]:
        return [self._detect(*inputs)[0]]

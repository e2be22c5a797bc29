"""The stream blocks in C++. `pyblocks` has the same ones in Python, and documents the arguments.

Streams are flat: a symbol is K bytes of one bit each, user 0 first, or L chips.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .. import _native, checks
from ..codes import Code, check_code
from ..detectors import Detector, SoftDetector
from . import pyblocks
from .pyblocks.counting import check_sink_options
from .pyblocks.despreading import check_block_gains


def spreader(
    code: Code,
    *,
    user_ids: Iterable[int] | None = None,
    combine: bool = True,
    chip_type: str = "float",
) -> _native.spreader:
    """Bits in, chips out: the sum of the users, or each user's own."""
    own = check_code(code) if user_ids is None else check_code(code).subset(user_ids)
    checks.is_complex(chip_type)
    return _native.spreader(own.native, [], checks.flag("combine", combine), chip_type)


def despreader(
    code: Code,
    detector: str = "fda-plus",
    *,
    gains: ArrayLike | None = None,
    gains_port: bool = False,
    noise_var: float | None = None,
    max_tries: int | None = None,
    chip_type: str = "float",
) -> _native.despreader | pyblocks.despreader:
    """Chips in, bits out. A detector that has no C++ version gives the Python block."""
    checked = Detector(code, detector, noise_var=noise_var, max_tries=max_tries, impl="python")
    if not checked.entry.has_cpp:
        return pyblocks.despreader(
            code,
            detector,
            gains=gains,
            gains_port=gains_port,
            noise_var=noise_var,
            max_tries=max_tries,
            chip_type=chip_type,
        )
    return _native.despreader(
        code.native,
        detector,
        _listed(check_block_gains(checked, gains, gains_port, chip_type)),
        bool(gains_port),
        checked.noise_var or 0,
        checked.max_tries or 0,
        chip_type,
    )


def soft_despreader(
    code: Code,
    noise_var: float,
    *,
    gains: ArrayLike | None = None,
    gains_port: bool = False,
    chip_type: str = "float",
    method: str = "exact",
) -> _native.soft_despreader:
    """Chips in, log-likelihood ratios out."""
    checked = SoftDetector(code, noise_var, method=method, impl="python")
    constant = _listed(check_block_gains(checked, gains, gains_port, chip_type))
    return _native.soft_despreader(
        code.native, noise_var, constant, bool(gains_port), chip_type, method
    )


def ber_sink(
    code: Code,
    *,
    detectors: int = 1,
    max_errors: int | None = None,
    max_bits: int | None = None,
    labels: Sequence[str] | None = None,
    symbols_per_trial: int = 1,
    print_report: bool = True,
    frame_bits: int | None = None,
    modulation: str = "bpsk",
) -> _native.ber_sink:
    """Takes the sent bits, then each detector's decisions, and counts the errors."""
    options = check_sink_options(
        detectors,
        max_errors,
        max_bits,
        labels,
        symbols_per_trial,
        print_report,
        frame_bits,
        modulation,
    )
    return _native.ber_sink(check_code(code).native, *options)


def _listed(gains: NDArray[Any] | None) -> list[complex]:
    return [] if gains is None else [complex(gain) for gain in gains.flat]

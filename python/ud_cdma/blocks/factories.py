# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream blocks in C++. `pyblocks` has the same ones in Python, and documents the arguments.

Streams are flat: a symbol is each user's bits, one to a byte and user 0's first, or L chips.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .. import _blocks, checks, pyblocks
from ..codes import Code, check_code
from ..detectors import Detector, SoftDetector
from ..pyblocks.counting import check_sink_options
from ..pyblocks.despreading import Inputs


def spreader(
    code: Code,
    *,
    user_ids: Iterable[int] | None = None,
    combine: bool = True,
    chip_type: str = "float",
    modulation: str = "bpsk",
) -> _blocks.spreader:
    """Bits in, chips out: the sum of the users, or each user's own."""
    ids = [] if user_ids is None else checks.user_ids(user_ids, check_code(code).users)
    checks.is_complex(chip_type)
    name = check_code(code).points(modulation).name
    return _blocks.spreader(
        check_code(code).native, ids, checks.flag("combine", combine), chip_type, name
    )


def despreader(
    code: Code,
    detector: str = "fda-plus",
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
) -> _blocks.despreader | pyblocks.despreader:
    """Chips in, bits out. A detector that has no C++ version gives the Python block."""
    given = dict(locals())
    checked = Detector(
        code,
        detector,
        noise_var=noise_var,
        max_tries=max_tries,
        modulation=modulation,
        threads=threads,
    )
    if not checked.entry.has_cpp:
        return pyblocks.despreader(**given)
    inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
    return _blocks.despreader(
        code.native,
        detector,
        listed_gains(inputs.constant_gains(gains)),
        inputs.gains_port,
        checked.noise_var or 0,
        checked.max_tries or 0,
        chip_type,
        inputs.options(checked.threads),
    )


def soft_despreader(
    code: Code,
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
) -> _blocks.soft_despreader:
    """Chips in, log-likelihood ratios out."""
    checked = SoftDetector(code, noise_var, method=method, modulation=modulation, threads=threads)
    inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip, priors_port)
    constant, options = listed_gains(inputs.constant_gains(gains)), inputs.options(checked.threads)
    return _blocks.soft_despreader(
        code.native, noise_var, constant, inputs.gains_port, chip_type, method, options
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
) -> _blocks.ber_sink:
    """Takes the sent bits, then each detector's decisions, and counts the errors."""
    options = check_sink_options(locals())
    return _blocks.ber_sink(check_code(code).native, *options)


def listed_gains(gains: NDArray[Any] | None) -> list[complex]:
    """As the C++ blocks take them: flat, and empty for all 1."""
    return [] if gains is None else [complex(gain) for gain in gains.flat]

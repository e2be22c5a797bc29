# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream blocks in C++. `pyblocks` has the same ones in Python, and documents the arguments.

Streams are flat: a symbol is each user's bits, one to a byte and user 0's first, or L chips.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .. import _blocks, checks, model, pyblocks
from ..channels import Fading, Taps, noise_variance
from ..codes import AnyCode, check_code
from ..detectors import Detector, SoftDetector
from ..model import checked, checked_or_none
from ..pyblocks.counting import check_sink_options, give_theory
from ..pyblocks.despreading import Inputs


def known_bits(
    code: AnyCode,
    user_ids: Iterable[int] | None = None,
    *,
    modulation: str = "bpsk",
    coded: bool = False,
) -> _blocks.known_bits:
    """A source of bits that a BER Sink can follow without a wire."""
    ids = [] if user_ids is None else checks.user_ids(user_ids, check_code(code).users)
    name = check_code(code).points(modulation).name
    return _blocks.known_bits(code.native, ids, name, checks.flag("coded", coded))


def spreader(
    code: AnyCode,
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


def awgn_channel(
    code: AnyCode,
    ebn0_db: float,
    *,
    seed: int | None = None,
    chip_type: str = "float",
    modulation: str = "bpsk",
    rate: float = 1,
) -> _blocks.awgn_channel:
    """Adds white Gaussian noise at a given Eb/N0."""
    energy = _checked_energy(code, ebn0_db, modulation, rate)
    checks.is_complex(chip_type)
    return _blocks.awgn_channel(code.native, ebn0_db, checks.seed(seed), chip_type, *energy)


def rayleigh_channel(
    code: AnyCode,
    ebn0_db: float,
    *,
    seed: int | None = None,
    modulation: str = "bpsk",
    rate: float = 1,
    **options: Any,
) -> _blocks.rayleigh_channel:
    """Each user's chips in; the noisy sum and the gains out. `options`: see `channels.Fading`."""
    energy = _checked_energy(code, ebn0_db, modulation, rate)
    fading = Fading(code.users, seed=seed, chips=code.chips, **options)
    native_options = _blocks.fading_options(*fading.options.for_cpp())
    return _blocks.rayleigh_channel(code.native, ebn0_db, fading.seed, native_options, *energy)


def channel_taps(
    code: AnyCode, *, paths: int | None = None, **options: Any
) -> _blocks.channel_taps | pyblocks.channel_taps:
    """A source of each user's multipath taps. `options`: see `channels.Taps`.

    All but taps a chip apart at one antenna gives the Python block.
    """
    taps = Taps(check_code(code).users, **options)
    line, timing = taps.line, taps.fading.options
    is_plain = not (options.get("profile") or line.max_delay or line.carrier_offset)
    if not is_plain or timing.antennas > 1 or paths not in (None, taps.paths):
        return pyblocks.channel_taps(code, paths=paths, **options)
    return _blocks.channel_taps(
        code.native, taps.powers_db, timing.block_symbols, timing.doppler, taps.fading.seed
    )


def precoder(
    code: AnyCode,
    *,
    paths: int = 3,
    power_control_db: float | None = None,
    peak_limit_db: float | None = None,
    modulation: str = "bpsk",
    spread_phases: bool | None = None,
) -> _blocks.precoder:
    """Each user's chips and taps in; the chips to send and the gains that result out."""
    return _blocks.precoder(
        check_code(code).native,
        checked("paths", paths),
        checked_or_none("power_control_db", power_control_db),
        checked_or_none("peak_limit_db", peak_limit_db),
        model.modulation(modulation).name,
        checks.flag_or_none("spread_phases", spread_phases),
    )


def multipath_channel(
    code: AnyCode,
    ebn0_db: float,
    *,
    paths: int = 3,
    precoded: bool = True,
    seed: int | None = None,
    modulation: str = "bpsk",
    rate: float = 1,
    antennas: int = 1,
    subcarriers: int | None = None,
) -> _blocks.multipath_channel | pyblocks.multipath_channel:
    """Each user's chips and taps in; the noisy sum out. The last two give the Python block."""
    if checked("antennas", antennas) > 1 or subcarriers is not None:
        return pyblocks.multipath_channel(**locals())
    energy = _checked_energy(code, ebn0_db, modulation, rate)
    return _blocks.multipath_channel(
        code.native,
        ebn0_db,
        checked("paths", paths),
        checks.flag("precoded", precoded),
        checks.seed(seed),
        *energy,
    )


def despreader(
    code: AnyCode,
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
    made = Detector(
        code,
        detector,
        noise_var=noise_var,
        max_tries=max_tries,
        modulation=modulation,
        threads=threads,
    )
    if not made.entry.has_cpp:
        return pyblocks.despreader(**given)
    inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
    return _blocks.despreader(
        code.native,
        detector,
        listed_gains(inputs.constant_gains(gains)),
        inputs.gains_port,
        made.noise_var or 0,
        made.max_tries or 0,
        chip_type,
        inputs.options(made.threads),
    )


def soft_despreader(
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
) -> _blocks.soft_despreader:
    """Chips in, log-likelihood ratios out."""
    made = SoftDetector(code, noise_var, method=method, modulation=modulation, threads=threads)
    inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip, priors_port)
    constant, options = listed_gains(inputs.constant_gains(gains)), inputs.options(made.threads)
    return _blocks.soft_despreader(
        code.native, noise_var, constant, inputs.gains_port, chip_type, method, options
    )


def ber_sink(
    code: AnyCode,
    *,
    detectors: int = 1,
    max_errors: int | None = None,
    max_bits: int | None = None,
    labels: Sequence[str] | None = None,
    symbols_per_trial: int = 1,
    print_report: bool = True,
    frame_bits: int | None = None,
    modulation: str = "bpsk",
    known_bits: bool = False,
    rate: float = 1,
) -> _blocks.ber_sink:
    """Takes the sent bits, then each detector's decisions, and counts the errors."""
    options = check_sink_options(locals())
    sink = _blocks.ber_sink(check_code(code).native, *options)
    give_theory(sink, code, options)
    return sink


def listed_gains(gains: NDArray[Any] | None) -> list[complex]:
    """As the C++ blocks take them: flat, and empty for all 1."""
    return [] if gains is None else [complex(gain) for gain in gains.flat]


def _checked_energy(
    code: AnyCode, ebn0_db: float, modulation: str, rate: float
) -> tuple[str, float]:
    noise_variance(code, ebn0_db, modulation=modulation, rate=rate)
    return model.modulation(modulation).name, rate

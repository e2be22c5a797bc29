# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel blocks in C++. `pyblocks` has the same ones in Python, and documents them."""

from __future__ import annotations

from typing import Any

from .. import _blocks, checks, model
from ..channels import Fading, Taps, noise_variance
from ..codes import Code, check_code
from ..model import checked, checked_or_none


def awgn_channel(
    code: Code,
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
    code: Code,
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


def channel_taps(code: Code, **options: Any) -> _blocks.channel_taps:
    """A source of each user's multipath taps. `options`: see `channels.Taps`."""
    taps = Taps(check_code(code).users, **options)
    timing = taps.fading.options
    return _blocks.channel_taps(
        code.native, taps.powers_db, timing.block_symbols, timing.doppler, taps.fading.seed
    )


def precoder(
    code: Code,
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
    code: Code,
    ebn0_db: float,
    *,
    paths: int = 3,
    precoded: bool = True,
    seed: int | None = None,
    modulation: str = "bpsk",
    rate: float = 1,
) -> _blocks.multipath_channel:
    """Each user's chips and taps in; the noisy sum out."""
    energy = _checked_energy(code, ebn0_db, modulation, rate)
    return _blocks.multipath_channel(
        code.native,
        ebn0_db,
        checked("paths", paths),
        checks.flag("precoded", precoded),
        checks.seed(seed),
        *energy,
    )


def _checked_energy(code: Code, ebn0_db: float, modulation: str, rate: float) -> tuple[str, float]:
    noise_variance(code, ebn0_db, modulation=modulation, rate=rate)
    return model.modulation(modulation).name, rate

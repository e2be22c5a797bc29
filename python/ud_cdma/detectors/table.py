# SPDX-License-Identifier: GPL-3.0-or-later
"""The registry. A line here offers a detector to arrays, blocks, sweeps and the command line."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from .. import _native
from .baselines.cancelling import mmse_pic, mmse_sic, pda
from .baselines.linear import mf, mmse, zf
from .baselines.slab_sphere import slab_sphere
from .halving.fda import fda
from .interface import Algorithm
from .nda import nda
from .nearest import fda_plus, llrs, ml


@dataclass(frozen=True)
class Entry:
    """A detector: its implementation in Python, and what it needs."""

    label: str  # for plots and tables
    algorithm: Algorithm | None  # None for message passing, which takes no `Observation`
    has_cpp: bool = False
    needs_noise_var: bool = False
    needs_lattice: bool = False  # a family's code, and one gain common to all users
    soft: bool = False  # it gives LLRs, not bits
    takes_dense: bool = False  # it reads `real_system()`, so any modulation, matrix and antennas
    takes_priors: bool = False


def _built_in(name: str, label: str, algorithm: Algorithm | None = None) -> tuple[str, Entry]:
    """A detector that the C++ side has too, and describes."""
    (known,) = (each for each in _native.detectors() if each.name == name)
    algorithm = algorithm or partial(llrs, name)
    general = not known.needs_lattice
    entry = Entry(label, algorithm, True, known.soft, known.needs_lattice, known.soft)
    return name, replace(entry, takes_dense=general, takes_priors=general)


_mpa = Entry("MPA", None, True, needs_noise_var=True, takes_dense=True, takes_priors=True)
_baseline = partial(Entry, takes_dense=True)


_REGISTRY = [
    _built_in("nda", "NDA", nda),
    _built_in("fda", "FDA as published", fda),
    _built_in("fda-plus", "FDA-plus (ours)", fda_plus),
    _built_in("ml", "ML", ml),
    ("mf", _baseline("Matched filter", mf)),
    ("zf", _baseline("Zero forcing", zf)),
    ("mmse", _baseline("MMSE", mmse, needs_noise_var=True)),
    ("mmse-sic", _baseline("MMSE-SIC", mmse_sic, needs_noise_var=True)),
    ("mmse-pic", _baseline("MMSE-PIC", mmse_pic, needs_noise_var=True)),
    ("pda", _baseline("PDA", pda, needs_noise_var=True)),
    ("slab-sphere", _baseline("Slab-sphere", slab_sphere)),
    ("mpa", _mpa),
    _built_in("exact", "Exact"),
    _built_in("fast", "Fast"),
    _built_in("mmse-pic", "MMSE-PIC"),
    ("mpa", replace(_mpa, soft=True)),
]

DETECTORS = {name: entry for name, entry in _REGISTRY if not entry.soft}
SOFT_DETECTORS = {name: entry for name, entry in _REGISTRY if entry.soft}

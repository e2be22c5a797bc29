"""The registry. A line here offers a detector to arrays, blocks, sweeps and the command line."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from .. import _native
from ..codes import Code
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
    algorithm: Algorithm
    has_cpp: bool = False
    needs_noise_var: bool = False
    needs_lattice: bool = False  # a family's code, and one gain common to all users
    soft: bool = False  # it gives LLRs, not bits


def _planned(name: str, label: str, algorithm: Algorithm | None = None) -> tuple[str, Entry]:
    """A detector that the C++ side has too, and describes."""
    (known,) = (each for each in _native.detectors() if each.name == name)
    algorithm = algorithm or partial(llrs, name)
    return name, Entry(label, algorithm, True, known.soft, known.needs_lattice, known.soft)


_REGISTRY = [
    _planned("nda", "NDA", nda),
    _planned("fda", "FDA as published", fda),
    _planned("fda-plus", "FDA-plus (ours)", fda_plus),
    _planned("ml", "ML", ml),
    ("mf", Entry("Matched filter", mf)),
    ("zf", Entry("Zero forcing", zf)),
    ("mmse", Entry("MMSE", mmse, needs_noise_var=True)),
    ("mmse-sic", Entry("MMSE-SIC", mmse_sic, needs_noise_var=True)),
    ("mmse-pic", Entry("MMSE-PIC", mmse_pic, needs_noise_var=True)),
    ("pda", Entry("PDA", pda, needs_noise_var=True)),
    ("slab-sphere", Entry("Slab-sphere", slab_sphere)),
    _planned("exact", "Exact"),
    _planned("fast", "Fast"),
]

DETECTORS = {name: entry for name, entry in _REGISTRY if not entry.soft}
SOFT_DETECTORS = {name: entry for name, entry in _REGISTRY if entry.soft}


def takes(detector: str, code: Code) -> bool:
    """Whether a detector that has a C++ version can decode this code."""
    try:
        _native.plan_for(code.native, detector, 0, _native.channel_kind.unit)
    except ValueError:
        return False
    return True

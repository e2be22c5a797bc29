"""The table of detector names. A line here offers a detector to arrays, blocks and sweeps."""

from __future__ import annotations

from dataclasses import dataclass

from .baselines.cancelling import mmse_pic, mmse_sic, pda
from .baselines.linear import mf, mmse, zf
from .baselines.slab_sphere import slab_sphere
from .halving.fda import fda
from .halving.nda import nda
from .interface import Algorithm
from .nearest import fda_plus, ml


@dataclass(frozen=True)
class Entry:
    label: str  # for plots and tables
    algorithm: Algorithm
    has_cpp: bool = False
    needs_noise_var: bool = False
    needs_lattice: bool = False  # a standard or grown code, and one gain common to all users


DETECTORS = {
    "nda": Entry("NDA", nda, has_cpp=True, needs_lattice=True),
    "fda": Entry("FDA as published", fda, has_cpp=True, needs_lattice=True),
    "fda-plus": Entry("FDA-plus (ours)", fda_plus, has_cpp=True),
    "ml": Entry("ML", ml, has_cpp=True),
    "mf": Entry("Matched filter", mf),
    "zf": Entry("Zero forcing", zf),
    "mmse": Entry("MMSE", mmse, needs_noise_var=True),
    "mmse-sic": Entry("MMSE-SIC", mmse_sic, needs_noise_var=True),
    "mmse-pic": Entry("MMSE-PIC", mmse_pic, needs_noise_var=True),
    "pda": Entry("PDA", pda, needs_noise_var=True),
    "slab-sphere": Entry("Slab-sphere", slab_sphere),
}

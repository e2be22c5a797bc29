# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading codes: construction, files and analysis."""

from .analysis import best_users, decodability, minimum_distances, sum_capacity
from .base import AnyCode, check_code
from .bounds import union_bound
from .code import Code, check_linear
from .codebook import Codebook, from_dict, load_any
from .design import Design
from .families.names import FAMILIES
from .files import CodeWarning
from .forms import from_gf16, grow, to_binary, to_gf16
from .spreading import SILENT, spread

__all__ = [
    "FAMILIES",
    "SILENT",
    "AnyCode",
    "Code",
    "CodeWarning",
    "Codebook",
    "Design",
    "best_users",
    "check_code",
    "check_linear",
    "decodability",
    "from_dict",
    "from_gf16",
    "grow",
    "load_any",
    "minimum_distances",
    "spread",
    "sum_capacity",
    "to_binary",
    "to_gf16",
    "union_bound",
]

"""Spreading codes: construction, files and analysis."""

from .analysis import decodability, minimum_distances
from .bounds import union_bound
from .code import Code, check_code
from .files import CodeWarning
from .forms import from_gf16, grow, to_binary, to_gf16
from .spreading import spread
from .subsets import best_users

__all__ = [
    "Code",
    "CodeWarning",
    "best_users",
    "check_code",
    "decodability",
    "from_gf16",
    "grow",
    "minimum_distances",
    "spread",
    "to_binary",
    "to_gf16",
    "union_bound",
]

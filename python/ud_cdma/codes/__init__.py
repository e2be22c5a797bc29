"""Spreading codes: construction, files and analysis."""

from .code import Code, check_code
from .spreading import spread

__all__ = ["Code", "check_code", "spread"]

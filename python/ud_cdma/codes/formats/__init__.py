# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices in files, as plain arrays of (chips, users). docs/codes.md has the formats."""

from .entries import from_rows, to_rows
from .reading import read, read_text
from .writing import write

__all__ = ["from_rows", "read", "read_text", "to_rows", "write"]

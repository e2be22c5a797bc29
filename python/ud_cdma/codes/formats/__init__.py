# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices in files, as plain arrays of (chips, users). docs/codes.md has the formats."""

from .entries import format_of, from_rows, to_rows
from .reading import Reading, read, read_text
from .writing import to_json, write

__all__ = ["Reading", "format_of", "from_rows", "read", "read_text", "to_json", "to_rows", "write"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's blocks. `form` writes one from its fields; each other module lists `BLOCKS`."""

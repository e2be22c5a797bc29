# SPDX-License-Identifier: GPL-3.0-or-later
"""Regenerates the paper, and sets each of its claims beside what was measured."""

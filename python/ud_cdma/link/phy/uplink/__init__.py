# SPDX-License-Identifier: GPL-3.0-or-later
"""Burst format 2, in which each radio runs free, and its joint receiver."""

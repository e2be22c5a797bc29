# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in, packets out, and the reverse, on arrays and without GNU Radio."""

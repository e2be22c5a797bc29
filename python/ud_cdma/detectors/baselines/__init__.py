# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors that others are compared with, for any matrix. They are in Python only."""

# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ud-cdma paper`, `compare` and `bench` measure. Only the last needs GNU Radio."""

TARGET_BER = 1e-3  # at which the paper compares detectors

# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the detectors and blocks beside others. Only ratios within one run mean much."""

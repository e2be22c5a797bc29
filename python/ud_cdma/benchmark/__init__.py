# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the detectors and blocks beside their peers. Only ratios within one run mean much."""

from .suite import COMPARISONS, Comparison, Results, in_own_process, measure
from .timing import Effort, Timing

__all__ = ["COMPARISONS", "Comparison", "Effort", "Results", "Timing", "in_own_process", "measure"]

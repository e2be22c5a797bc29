# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial is a chain of parts: source, codec, channel, receiver and counts."""

from .trial import Trial, trial_for

__all__ = ["Trial", "trial_for"]

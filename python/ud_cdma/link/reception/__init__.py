# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages that take a burst from its acquisition to its report."""

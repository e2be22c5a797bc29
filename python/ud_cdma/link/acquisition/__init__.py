# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles and reads their headers: one module for each kind of preamble."""

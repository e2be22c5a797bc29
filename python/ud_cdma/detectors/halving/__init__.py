# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoders of the codes that halve: the paper's, and those grown in the same way."""

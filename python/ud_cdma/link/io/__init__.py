# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples and payloads come from and go to: devices, recordings, files and datagrams.

A piece of a stream is (n,), or (n, antennas) if there are several.
"""

# SPDX-License-Identifier: GPL-3.0-or-later
"""Stereo WAV, with I on the left. The usual readers trust the header's length, which a recorder
that was killed leaves at zero or at its last update."""

from __future__ import annotations

import io
import math
import re
import struct

from .samples import Encoding, Recording

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")  # tag, channels, rate, bytes a second, bytes a frame, bits
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 1): "u", (_FLOAT, 4): "f", (_FLOAT, 8): "f"} | {(_PCM, n): "i" for n in (2, 3, 4)}
_LONGEST_HEADER = 2**24
_AUXI = struct.Struct("<32xI")  # two Windows SYSTEMTIMEs, then the centre frequency in Hz


def open_wav(name: str, file: io.BufferedIOBase) -> Recording:
    """Reads the header alone, and never seeks, so `file` may be a pipe."""
    start = file.read(12)
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        raise ValueError(f"{name} is not a WAV file: if it holds raw samples, give their --format")
    place, layout, freq = len(start), b"", None
    while len(header := file.read(_CHUNK.size)) == _CHUNK.size and place < _LONGEST_HEADER:
        chunk, length = _CHUNK.unpack(header)
        place += _CHUNK.size + length + length % 2
        if chunk == b"data" and len(layout) >= _FORMAT.size:
            # The length matters only where other chunks follow the samples.
            followed = length and place < 8 + _CHUNK.unpack(start[:8])[1]
            encoding, rate = _read_layout(name, layout)
            spans = [(0, length if followed else math.inf)]
            return Recording(name, file, encoding, rate=rate or None, freq=freq, spans=spans)
        body = file.read(min(length + length % 2, _LONGEST_HEADER))
        layout = body if chunk == b"fmt " else layout
        freq = _read_freq(body) if chunk == b"auxi" else freq
    raise ValueError(f"{name} is a damaged WAV file: it lacks its format or its samples")


def _read_freq(auxi: bytes) -> float | None:
    """SpectraVue's layout, which SDR# and HDSDR follow; or SDR Console's XML, in UTF-16."""
    text = auxi.replace(b"\0", b"")
    if b"<SDR-XML-Root" in text:
        found = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return (float(found[1]) or None) if found else None
    return (float(_AUXI.unpack_from(auxi)[0]) or None) if len(auxi) >= _AUXI.size else None


def _read_layout(name: str, layout: bytes) -> tuple[Encoding, int]:
    tag, channels, rate, _, _, bits = _FORMAT.unpack_from(layout)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(layout[24:26], "little")
    size = math.ceil(bits / 8)
    if (tag, size) not in _KINDS:
        raise ValueError(
            f"{name} is a compressed WAV (format {tag:#x}, {bits} bits): must be PCM or floats"
        )
    if channels != 2:
        has = "is mono, as demodulated audio is" if channels == 1 else f"has {channels} channels"
        raise ValueError(f"{name} {has}: record the baseband, which has I and Q as two channels")
    return Encoding(_KINDS[tag, size], size), rate

# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a pair of files, an archive of one pair, or a collection of pairs."""

from __future__ import annotations

import gzip
import hashlib
import io
import json
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from ... import checks
from ..signals import Samples
from .archives import DAMAGE, members_of
from .samples import Encoding, Recording
from .sampling import MAX_RATIO, Sampling

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?")
_LONGEST_META = 2**28  # bytes; a small compressed archive could fill the memory
_EXTENSION = {"name": "ud_cdma", "version": "1.1.0", "optional": True}


def pair_of(path: Path) -> tuple[Path, Path]:
    """The samples' file, and the metadata's."""
    case = str.upper if path.suffix in (_META.upper(), _DATA.upper()) else str.lower
    return path.with_suffix(case(_DATA)), path.with_suffix(case(_META))


def describe(sampling: Sampling, freq: float | None, description: str) -> dict[str, Any]:
    """The metadata for samples that are complex floats, but for their checksum."""
    key = "sps" if math.isclose(sampling.ratio, sampling.sps) else "chip_rate"
    fields = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:sample_rate": sampling.rate,
        "core:description": description,
        "core:extensions": [_EXTENSION],
        f"ud_cdma:{key}": getattr(sampling, key),
    }
    capture = {"core:sample_start": 0} | ({} if freq is None else {"core:frequency": freq})
    return {"global": fields, "captures": [capture], "annotations": []}


def open_pair(path: Path, files: ExitStack) -> Recording:
    data, meta = pair_of(path)
    metadata = _parse(str(meta), meta.read_bytes())
    data = meta.with_name(_dataset(metadata, data.name))
    if not data.exists():
        raise FileNotFoundError(f"{data} does not exist")
    file = files.enter_context(data.open("rb"))
    return _recording(str(meta), metadata, str(data), file, data.stat().st_size)


def collection_members(path: Path) -> list[Path]:
    """The metadata files of a collection's streams, which lie beside it."""
    streams = _parse(str(path), path.read_bytes(), "collection")["collection"].get("core:streams")
    names = []
    for stream in streams if isinstance(streams, list) else []:
        match stream:
            case {"name": str(name)} | [str(name), *_]:  # the second is the older form
                names.append(PurePosixPath(name).name.removesuffix(_META))
            case _:
                raise ValueError(f"{path} has a stream without a name in core:streams")
    if not names:
        raise ValueError(f"{path} lists no recording in core:streams")
    return [path.with_name(name + _META) for name in names]


def open_archive(path: Path, files: ExitStack) -> Recording:
    try:
        return _open_member(path, files)
    except (*DAMAGE, gzip.BadGzipFile) as error:
        raise ValueError(
            f"{path} is not a whole tar archive or zip archive, as a .sigmf file must be: "
            + str(error).partition(":\n")[0]
        ) from None


def _open_member(path: Path, files: ExitStack) -> Recording:
    members = members_of(path, files)
    # macOS adds a file "._NAME" beside each.
    metas = [name for name in members if name.suffix == _META and not name.name.startswith("._")]
    if len(metas) != 1:
        names = ", ".join(name.stem for name in metas[:10])
        advice = f" ({names}): unpack it, and give one {_META}" if metas else ""
        raise ValueError(f"{path} holds {len(metas)} recordings{advice}")
    if members[metas[0]].size > _LONGEST_META:
        raise ValueError(f"{path} has too much metadata: the limit is {_LONGEST_META >> 20} MiB")
    with members[metas[0]].open() as file:
        metadata = _parse(str(path), file.read())
    data = metas[0].with_name(_dataset(metadata, metas[0].stem + _DATA))
    if data not in members:
        raise ValueError(f"{path} lacks its samples, {data}")
    file = files.enter_context(members[data].open())
    return _recording(str(path), metadata, str(path), file, members[data].size)


@dataclass
class _Checksummed(Recording):
    sha512: str | None = None
    _digest: Any = field(default_factory=hashlib.sha512)

    def __iter__(self) -> Iterator[Samples]:
        yield from super().__iter__()
        self._skip(math.inf)
        if self.sha512 and self._digest.hexdigest() != str(self.sha512).lower():
            self.problems.append(f"{self.name} is truncated or changed: its SHA-512 does not match")

    def _read(self, size: int) -> bytes:
        try:
            data = super()._read(size)
        except DAMAGE as error:
            raise OSError(f"{self.name} is damaged: {error}") from None
        if self.sha512:
            self._digest.update(data)
        return data


def _parse(name: str, text: bytes, top: str = "global") -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not valid SigMF metadata: {error}") from None
    if not (isinstance(metadata, dict) and isinstance(metadata.get(top), dict)):
        raise ValueError(f"{name} is not valid SigMF metadata: it has no {top!r} object")
    return metadata


def _dataset(metadata: dict[str, Any], usual: str) -> str:
    return PurePosixPath(str(metadata["global"].get("core:dataset") or usual)).name or usual


def _recording(
    meta: str, metadata: dict[str, Any], data: str, file: io.BufferedIOBase, length: int
) -> Recording:
    """Only a fault in a field that is used is an error."""
    fields, captures = metadata["global"], metadata.get("captures")
    listed = captures if isinstance(captures, list) else []
    captures = [capture for capture in listed if isinstance(capture, dict)]
    try:
        encoding = _encoding(fields)
        recording = _Checksummed(data, file, encoding, sha512=fields.get("core:sha512"))
        if (channels := _field(fields, "core:num_channels")) is not None:
            recording.channels = checks.integer("core:num_channels", channels, 1)
        recording.spans = _spans(fields, captures, 2 * encoding.size * recording.channels, length)
        recording.rate = _number(fields, "core:sample_rate", 1, 1e12)
        if tunings := _tunings(fields, captures):
            recording.freq, recording.retunes = tunings[0][1], tuple(tunings[1:])
        recording.sps = _number(fields, "ud_cdma:sps", 2, MAX_RATIO)
        if recording.rate and (chip_rate := _number(fields, "ud_cdma:chip_rate", 1e-3, 1e9)):
            recording.sps = recording.rate / chip_rate
    except (TypeError, ValueError) as error:
        raise ValueError(f"{meta} has {error}") from None
    if not recording.length:
        raise ValueError(f"{data} is empty")
    recording.problems += _schema_faults(meta, metadata)
    return recording


def _field(fields: dict[str, Any], key: str) -> Any:
    """Some recorders write their numbers in quotes."""
    value = fields.get(key)
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _number(fields: dict[str, Any], key: str, low: float, high: float) -> float | None:
    value = _field(fields, key)
    return None if value is None else checks.number(key, value, low, high)


def _count(fields: dict[str, Any], key: str) -> int:
    return checks.integer(key, _field(fields, key) or 0, 0)


def _start(fields: dict[str, Any], capture: dict[str, Any]) -> int:
    """The capture's first sample, counted in this file."""
    return _count(capture, "core:sample_start") - _count(fields, "core:offset")


def _tunings(fields: dict[str, Any], captures: list[dict[str, Any]]) -> list[tuple[int, float]]:
    """The sample at which each frequency begins. A capture that tells none keeps the last."""
    told = [(each, _number(each, "core:frequency", -1e12, 1e12)) for each in captures]
    if len(freqs := {freq for _, freq in told if freq}) < 2:
        return [(0, freq) for freq in freqs]
    return sorted((_start(fields, capture), freq) for capture, freq in told if freq)


def _encoding(fields: dict[str, Any]) -> Encoding:
    datatype = fields.get("core:datatype")
    if not (found := _DATATYPE.fullmatch(str(datatype).lower())):
        raise ValueError(
            f"core:datatype={datatype!r}: the samples must be complex, such as cf32_le, ci16_le, "
            "ci8 or cu8"
        )
    return Encoding(found[1][0], int(found[1][1:]) // 8, ">" if found[2] == "_be" else "<")


def _spans(
    fields: dict[str, Any], captures: list[dict[str, Any]], sample_bytes: int, length: int
) -> list[tuple[int, float]]:
    """Each capture may have a header before its first sample, and the file a trailer."""
    left = length - _count(fields, "core:trailing_bytes")
    spans: list[tuple[int, float]] = []
    header = passed = 0
    for capture in captures:
        if next_header := _count(capture, "core:header_bytes"):
            start = _start(fields, capture)
            size = max(0, min(start * sample_bytes - passed, left - header))
            spans.append((header, size))
            left, passed = left - header - size, passed + size
            header = min(next_header, length)
    return [*spans, (header, max(0, left - header))]


def _schema_faults(name: str, metadata: dict[str, Any]) -> list[str]:
    try:
        from sigmf.validate import validate
    except ImportError:  # Debian lacks it, and reading needs no verdict
        return []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            validate(metadata)
    except Exception as error:  # the library and its schema raise many kinds
        cause = str(getattr(error, "message", error))[:200]
        where = "".join(f"{key}: " for key in getattr(error, "path", ()))
        return [f"{name} misses SigMF's schema, and is read all the same: {where}{cause}"]
    return []

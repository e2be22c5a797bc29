"""Samples in files: raw 32-bit complex floats (.cf32), or SigMF."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..phy.signals import Samples
from ..phy.transmitter import Transmitter
from .files import refuse_to_overwrite

SUFFIXES = (".cf32", ".sigmf-meta", ".sigmf-data")

_PIECE = 2**16  # samples
_RAW = np.dtype("<c8")
_EXTENSION = {"name": "ud_cdma", "version": "1.0.0", "optional": True}


def write_recording(
    path: Path,
    bursts: Iterable[Samples],
    transmitter: Transmitter,
    *,
    rate: float,
    freq: float | None = None,
    force: bool = False,
) -> None:
    is_raw = path.suffix == ".cf32"
    data, meta = (path, path) if is_raw else _sigmf_paths(path)
    sigmf = None if is_raw else _import_sigmf()
    refuse_to_overwrite(meta, force)
    refuse_to_overwrite(data, force)
    with data.open("wb") as file:
        for burst in bursts:
            file.write(burst.astype(_RAW).tobytes())
    if sigmf is None:
        return
    layout = transmitter.format
    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": rate,
        "core:description": f"gr-ud_cdma bursts: code {layout.code.name}, "
        f"radio {transmitter.radio} of {layout.radios}",
        "core:extensions": [_EXTENSION],
        "ud_cdma:sps": transmitter.sps,
    }
    recording = sigmf.SigMFFile(data_file=str(data), global_info=fields)
    recording.add_capture(0, metadata={} if freq is None else {"core:frequency": freq})
    recording.validate()
    meta.write_text(recording.dumps() + "\n")


class RawRecording:
    """Gives its samples in pieces. After that, `problems` says what was wrong with the file."""

    rate: float | None = None
    sps: int | None = None

    def __init__(self, path: Path) -> None:
        self.problems: list[str] = []
        self._path = path
        _require_samples(path)

    def __iter__(self) -> Iterator[Samples]:
        with self._path.open("rb") as file:
            while data := file.read(_PIECE * _RAW.itemsize):
                if len(data) % _RAW.itemsize:
                    self.problems.append(f"{self._path} is truncated: it ends inside a sample")
                yield np.frombuffer(data, _RAW, len(data) // _RAW.itemsize)


class SigmfRecording:
    """Like `RawRecording`, for complex samples of any SigMF type."""

    def __init__(self, path: Path) -> None:
        sigmf = _import_sigmf()
        data, meta = _sigmf_paths(path)
        self.problems: list[str] = []
        text = meta.read_bytes()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters of these is checked here
            try:
                metadata = json.loads(text)
                sigmf.validate.validate(metadata)
                self._file = sigmf.SigMFFile(metadata=metadata)
                size = self._file.get_sample_size()
            except Exception as error:  # the library and its schema raise many kinds
                cause = str(getattr(error, "message", error))[:200]
                where = "".join(f"{key}: " for key in getattr(error, "path", ()))
                raise ValueError(f"{meta} is not valid SigMF metadata: {where}{cause}") from None
            fields = metadata["global"]
            _require_one_complex_channel(meta, fields)
            data = meta.with_name(fields.get("core:dataset", data.name))
            _require_samples(data, size)
            whole, rest = divmod(data.stat().st_size, size)
            if rest:
                self.problems.append(f"{data} is truncated: it ends inside a sample")
            try:
                self._file.set_data_file(str(data), size_bytes=whole * size, skip_checksum=True)
                if "core:sha512" in fields:
                    self._file.calculate_hash()
            except sigmf.error.SigMFError:
                self.problems.append(f"{data} is truncated or changed: its SHA-512 does not match")
        self.rate: float | None = fields.get("core:sample_rate")
        self.sps: Any = fields.get("ud_cdma:sps")
        if self.sps is not None and type(self.sps) is not int:
            raise ValueError(f"{meta} has ud_cdma:sps={self.sps!r}: must be a whole number")

    def __iter__(self) -> Iterator[Samples]:
        total = self._file.sample_count
        for start in range(0, total, _PIECE):
            yield self._file.read_samples(start, min(_PIECE, total - start))


def open_recording(path: Path) -> RawRecording | SigmfRecording:
    return RawRecording(path) if path.suffix == ".cf32" else SigmfRecording(path)


def _require_one_complex_channel(meta: Path, fields: dict[str, Any]) -> None:
    if not fields["core:datatype"].startswith("c"):
        raise ValueError(
            f"{meta} has core:datatype={fields['core:datatype']!r}: the samples must be complex, "
            "such as cf32_le, ci16_le, ci8 or cu8"
        )
    if fields.get("core:num_channels", 1) != 1:
        raise ValueError(f"{meta} has core:num_channels={fields['core:num_channels']}: must be 1")


def _require_samples(path: Path, sample_bytes: int = 1) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if path.is_file() and path.stat().st_size < sample_bytes:
        raise ValueError(f"{path} is empty")


def _sigmf_paths(path: Path) -> tuple[Path, Path]:
    return path.with_suffix(".sigmf-data"), path.with_suffix(".sigmf-meta")


def _import_sigmf() -> Any:
    try:
        import sigmf
        import sigmf.validate
    except ImportError:
        raise OSError("SigMF files need the sigmf package: pip install sigmf") from None
    return sigmf

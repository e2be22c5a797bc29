# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens what `rx --from` names: a radio, or the recordings of one or more antennas."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import click

from ..link.io.antennas import Antennas
from ..link.io.live import LiveSource
from ..link.io.recordings import RAW, READ, open_recording
from ..link.io.samples import Recording
from ..link.io.sampling import Sampling, hertz
from ..link.io.sigmf_files import collection_members
from ._radio import Settings


class Source(NamedTuple):
    samples: LiveSource | Antennas
    sampling: Sampling
    freqs: list[tuple[int, float | None]]  # each centre frequency, after its first sample
    shifts: list[tuple[int, float]]  # that bring it to the centre, in cycles per sample
    advice: list[str]  # in case anything is lost

    def freq_at(self, sample: float) -> float | None:
        return self.freqs[bisect.bisect(self.freqs, max(0, sample), key=lambda at: at[0]) - 1][1]


def open_source(
    origins: Sequence[Path | str],
    antennas: int | None,
    settings: Settings,
    seconds: float,
    stack: ExitStack,
) -> Source:
    if isinstance(origins[0], str) and len(origins) == 1:
        device = settings.device(origins[0], sends=False, antennas=antennas or 1)
        return Source(LiveSource(device, seconds), device.sampling, [(0, settings.freq)], [], [])
    paths = _paths(origins)
    # Raw samples do not tell their channels, so there --antennas does.
    interleaved = antennas if antennas and len(paths) == 1 else 1
    recordings = Antennas([_open(path, interleaved, settings, stack) for path in paths], antennas)
    first = recordings.first
    sampling = settings.sampling(first.rate, first.sps)
    if first.rate and first.rate != sampling.rate:
        rate = hertz(first.rate, "S/s")
        first.problems.append(f"{paths[0]} says that its rate is {rate}, but --rate is used")
    if first.freq and first.retunes:
        return _captures(recordings, [(0, first.freq), *first.retunes], settings, sampling)
    freq = settings.freq or first.freq
    shift = settings.carrier_error(sampling, freq)
    is_guess = interleaved > 1 and settings.format_for(paths[0], READ) in RAW
    advice = [f"{first.name} was read as {antennas} antennas, whose samples take turns"] * is_guess
    return Source(recordings, sampling, [(0, freq)], [(0, shift)], advice)


def _paths(origins: Sequence[Path | str]) -> list[Path]:
    paths = []
    for origin in origins:
        if isinstance(origin, str):
            raise click.UsageError(
                f"soapy:{origin} cannot be joined to another --from, as their clocks would differ: "
                "give --antennas for a radio with several channels"
            )
        is_collection = origin.suffix.lower() == ".sigmf-collection"
        paths += collection_members(origin) if is_collection else [origin]
    if len(set(paths)) < len(paths):
        raise click.UsageError("--from names one recording twice: give one for each antenna")
    return paths


def _open(path: Path, raw_channels: int, settings: Settings, stack: ExitStack) -> Recording:
    form = settings.format_for(path, READ)
    recording = stack.enter_context(open_recording(path, form))
    recording.freq, recording.rate = settings.told(path, recording.freq, recording.rate)
    if form in RAW:
        recording.channels = raw_channels
    return recording


def _captures(
    recordings: Antennas, tunings: list[tuple[int, float]], settings: Settings, sampling: Sampling
) -> Source:
    """Of a recorder that was retuned. The signal is at --freq in the captures whose band holds
    that, and else at each one's centre."""
    source = Source(recordings, sampling, [], [], [])
    reach = sampling.rate / 2 - sampling.chip_rate / 2
    for start, centre in tunings:
        freq = settings.freq if settings.freq and abs(settings.freq - centre) <= reach else centre
        shift = settings.carrier_error(sampling, freq) + (centre - freq) / sampling.rate
        source.freqs.append((start, freq))
        source.shifts.append((start, shift))
    if not settings.freq:
        low, high = (hertz(pick(centre for _, centre in tunings)) for pick in (min, max))
        source.advice.append(
            f"{recordings.first.name} has captures from {low} to {high}: if the transmitter "
            "stayed on one frequency, give that as --freq"
        )
    return source

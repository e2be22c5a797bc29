# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma rx`."""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple, cast

import click
from tqdm import tqdm

from .. import checks
from ..codes import Code
from ..link import Receiver
from ..link.io.collector import FileCollector
from ..link.io.datagrams import DatagramCollector
from ..link.io.diagnosis import Diagnosis
from ..link.io.inbox import Ports
from ..link.io.live import LiveSource
from ..link.io.recordings import READ, open_recording
from ..link.io.samples import Recording
from ..link.io.sampling import Sampling, hertz, retuned
from ..link.signals import Samples
from ._options import CODE
from ._radio import Settings, place, ports, radio_options, warn
from ._reception import Reception
from ._stopping import Stop

# A radio that overflows this often, while no packet comes, is not going to deliver any.
_OVERFLOWS, _OVERFLOW_SECONDS = 5, 5.0


@click.command()
@click.option("--code", type=CODE, required=True, help="Such as 8x13.")
@click.option("--from", "origin", type=place, metavar="SOURCE", required=True, help="See above.")
@click.option("--to", "folder", type=Path, metavar="DIR", help="For user_<k>.bin.")
@click.option("--udp", type=ports, metavar="[HOST:]PORT", help="Receive datagrams, and no files.")
@click.option("--radios", type=int, help="How many radios send.  [default: as the bursts say]")
@click.option("--duration", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@radio_options(READ)
def command(
    code: Code,
    origin: Path | str,
    folder: Path | None,
    udp: Ports | None,
    radios: int | None,
    duration: float | None,
    as_json: bool,
    force: bool,
    **flags: Any,
) -> None:
    """Receive a file for each user, or live datagrams, from a radio or a recording.

    SOURCE is soapy:ARGS, such as soapy:driver=rtlsdr; NAME.cf32, .cfile, .cs16, .cs8, .cu8, .wav,
    .sigmf-meta, .sigmf, .sigmf.gz, .sigmf.xz, .sigmf.zip or gqrx's .raw; or - for a pipe. A radio
    listens until all files are complete, the duration is over or you press Ctrl-C. An incomplete
    file is kept as user_<k>.bin.part, and the exit status is then 1. With --udp, user k's
    datagrams are sent to PORT + k.
    """
    settings = Settings(**flags)
    seconds = math.inf if duration is None else checks.number("duration", duration, 1e-6, 1e9)
    with ExitStack() as stack:
        collector: FileCollector | DatagramCollector
        if folder and not udp:
            collector = FileCollector(folder, code.users, force=force)
        elif udp and not folder:
            collector = DatagramCollector(udp, code.users, stack)
        else:
            raise click.UsageError("give either --to DIR for files, or --udp PORT for datagrams")
        opened = _open(origin, settings, seconds, stack)
        source, sampling = opened.samples, opened.sampling
        receiver = Receiver(code, radios=radios, sps=sampling.sps)
        diagnosis = Diagnosis(sampling)
        reception = Reception(receiver, collector, sampling, diagnosis)

        stop = stack.enter_context(Stop())
        samples = stack.enter_context(closing(cast(Generator[Samples, None, None], iter(source))))
        pieces = _first(stop.until(samples), seconds * sampling.rate)
        if isinstance(source, LiveSource):
            pieces = _while_useful(pieces, source, reception)
        pieces = retuned(map(diagnosis.add, reception.until_failure(pieces)), opened.shifts)
        with tqdm(unit="burst", leave=False, disable=None) as progress:
            for piece in sampling.to_link(receiver.sps).stream(pieces):
                reception.take(receiver.push(piece))
                progress.update(receiver.tally.bursts - progress.n)
        reception.end(live=isinstance(source, LiveSource))
    advice = [] if collector.complete else opened.advice
    reception.report([*source.problems, *advice], opened.freq_at, as_json)


class _Source(NamedTuple):
    samples: LiveSource | Recording
    sampling: Sampling
    freqs: list[tuple[int, float | None]]  # each centre frequency, after its first sample
    shifts: list[tuple[int, float]]  # that bring it to the centre, in cycles per sample
    advice: list[str]  # in case anything is lost

    def freq_at(self, sample: float) -> float | None:
        return self.freqs[bisect.bisect(self.freqs, max(0, sample), key=lambda at: at[0]) - 1][1]


def _open(origin: Path | str, settings: Settings, seconds: float, stack: ExitStack) -> _Source:
    if isinstance(origin, str):
        device = settings.device(origin, sends=False)
        return _Source(LiveSource(device, seconds), device.sampling, [(0, settings.freq)], [], [])
    recording = stack.enter_context(open_recording(origin, settings.format_for(origin, READ)))
    told = settings.told(origin, recording.freq, recording.rate)
    sampling = settings.sampling(told.rate, recording.sps)
    if told.rate and told.rate != sampling.rate:
        rate = hertz(told.rate, "S/s")
        recording.problems.append(f"{origin} says that its rate is {rate}, but --rate is used")
    if told.freq and recording.retunes:
        return _captures(recording, [(0, told.freq), *recording.retunes], settings, sampling)
    freq = settings.freq or told.freq
    shift = settings.carrier_error(sampling, freq)
    return _Source(recording, sampling, [(0, freq)], [(0, shift)], [])


def _captures(
    recording: Recording, tunings: list[tuple[int, float]], settings: Settings, sampling: Sampling
) -> _Source:
    """Of a recorder that was retuned. The signal is at --freq in the captures whose band holds
    that, and else at each one's centre."""
    source = _Source(recording, sampling, [], [], [])
    reach = sampling.rate / 2 - sampling.chip_rate / 2
    for start, centre in tunings:
        freq = settings.freq if settings.freq and abs(settings.freq - centre) <= reach else centre
        shift = settings.carrier_error(sampling, freq) + (centre - freq) / sampling.rate
        source.freqs.append((start, freq))
        source.shifts.append((start, shift))
    if not settings.freq:
        low, high = (hertz(pick(centre for _, centre in tunings)) for pick in (min, max))
        source.advice.append(
            f"{recording.name} has captures from {low} to {high}: if the transmitter stayed on "
            "one frequency, give that as --freq"
        )
    return source


def _first(pieces: Iterable[Samples], samples: float) -> Iterator[Samples]:
    for piece in pieces:
        yield piece[: round(min(samples, len(piece)))]
        samples -= len(piece)
        if samples <= 0:
            return


def _while_useful(
    pieces: Iterable[Samples], source: LiveSource, reception: Reception
) -> Iterator[Samples]:
    """Until all files are there. Each kind of loss is told as it begins."""
    told, tally = 0, reception.receiver.tally
    since, overflows, packets = time.monotonic(), 0, 0
    for piece in pieces:
        if source.gap:
            reception.skip(source.gap)
        yield piece
        if reception.finished:
            return
        if len(problems := source.problems) > told:
            told = len(problems)
            warn("; ".join(problems))
        if time.monotonic() - since > _OVERFLOW_SECONDS:
            if source.stream.reported >= overflows + _OVERFLOWS and sum(tally.good) == packets:
                raise OSError(f"{source.stream.device.name} keeps overflowing, and no packet comes")
            since, overflows, packets = time.monotonic(), source.stream.reported, sum(tally.good)

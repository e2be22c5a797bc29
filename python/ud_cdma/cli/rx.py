# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma rx`."""

from __future__ import annotations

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
from ..link.io.datagrams import DatagramCollector, Ports
from ..link.io.diagnosis import Diagnosis
from ..link.io.live import LiveSource
from ..link.io.recordings import READ, open_recording
from ..link.io.samples import Recording
from ..link.io.sampling import Sampling, hertz, retuned
from ..link.phy.signals import Samples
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
    .sigmf-meta, .sigmf or gqrx's .raw; or - for a pipe. A radio listens until all files are
    complete, the duration is over or you press Ctrl-C. An incomplete file is kept as
    user_<k>.bin.part, and the exit status is then 1. With --udp, user k's datagrams are sent to
    PORT + k.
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
        source, sampling, freq, carrier_error = _open(origin, settings, seconds, stack)
        receiver = Receiver(code, radios=radios, sps=sampling.sps)
        diagnosis = Diagnosis(sampling)
        reception = Reception(receiver, collector, sampling, diagnosis)

        stop = stack.enter_context(Stop())
        samples = stack.enter_context(closing(cast(Generator[Samples, None, None], iter(source))))
        pieces = _first(stop.until(samples), seconds * sampling.rate)
        if isinstance(source, LiveSource):
            pieces = _while_useful(pieces, source, reception)
        pieces = retuned(map(diagnosis.add, reception.until_failure(pieces)), carrier_error)
        with tqdm(unit="burst", leave=False, disable=None) as progress:
            for piece in sampling.to_link(receiver.sps).stream(pieces):
                reception.take(receiver.push(piece))
                progress.update(receiver.tally.bursts - progress.n)
        reception.end(live=isinstance(source, LiveSource))
    reception.report(source.problems, freq, as_json)


class _Source(NamedTuple):
    samples: LiveSource | Recording
    sampling: Sampling
    freq: float | None
    carrier_error: float  # left to undo, in cycles per sample


def _open(origin: Path | str, settings: Settings, seconds: float, stack: ExitStack) -> _Source:
    if isinstance(origin, str):
        device = settings.device(origin, sends=False)
        return _Source(LiveSource(device, seconds), device.sampling, settings.freq, 0)
    recording = stack.enter_context(open_recording(origin, settings.format_for(origin, READ)))
    sampling = settings.sampling(recording.rate, recording.sps)
    if recording.rate not in (None, sampling.rate):
        told = hertz(recording.rate or 0, "S/s")
        recording.problems.append(f"{origin} says that its rate is {told}, but --rate is used")
    freq = settings.freq or recording.freq
    return _Source(recording, sampling, freq, settings.carrier_error(sampling, freq))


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
            if source.stream.overflows >= overflows + _OVERFLOWS and sum(tally.good) == packets:
                raise OSError(f"{source.stream.device.name} keeps overflowing, and no packet comes")
            since, overflows, packets = time.monotonic(), source.stream.overflows, sum(tally.good)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma rx`."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, cast

import click
from tqdm import tqdm

from .. import checks
from ..codes import Code
from ..link import Receiver
from ..link.feedback import Reporter
from ..link.io.collector import FileCollector
from ..link.io.datagrams import DatagramCollector
from ..link.io.diagnosis import Diagnosis
from ..link.io.feedback_sockets import Publisher
from ..link.io.inbox import Ports
from ..link.io.live import LiveSource
from ..link.io.outputs import names_stream
from ..link.io.packet_log import PacketCounter, PacketLog
from ..link.io.recordings import READ, format_of
from ..link.io.sampling import retuned
from ..link.signals import MAX_ANTENNAS, Samples
from ._code_files import code_file_options
from ._feedback import Publishing
from ._options import CODE
from ._radio import Settings, place, ports, radio_options, warn
from ._reception import Collector, Reception
from ._sources import open_source
from ._stopping import Stop

# A radio that overflows this often, while no packet comes, is not going to deliver any.
_OVERFLOWS, _OVERFLOW_SECONDS = 5, 5.0


@click.command()
@click.option("--code", type=CODE, required=True, help="Such as 8x13.")
@code_file_options
@click.option(
    "--from",
    "origins",
    type=place,
    metavar="SOURCE",
    required=True,
    multiple=True,
    help="See above.",
)
@click.option("--to", "folder", type=Path, metavar="DIR", help="For user_<k>.bin.")
@click.option("--udp", type=ports, metavar="[HOST:]PORT", help="Receive datagrams, and no files.")
@click.option("--log", type=Path, metavar="FILE", help="For a JSON line on each packet; - prints.")
@click.option("--feedback", type=ports, metavar="[HOST:]PORT", help="Publish it, for tx.")
@click.option("--antennas", type=int, help="Channels to receive.  [default: 1, or a recording's]")
@click.option("--radios", type=int, help="How many radios send.  [default: as the bursts say]")
@click.option("--duration", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@radio_options(READ)
def command(
    code: Code,
    origins: tuple[Path | str, ...],
    folder: Path | None,
    udp: Ports | None,
    log: Path | None,
    feedback: Ports | None,
    antennas: int | None,
    radios: int | None,
    duration: float | None,
    as_json: bool,
    force: bool,
    **flags: Any,
) -> None:
    """Receive a file for each user, or live datagrams, from a radio or a recording.

    SOURCE is soapy:ARGS, such as soapy:driver=rtlsdr; NAME.cf32, .cfile, .cs16, .cs8, .cu8, .wav,
    .sigmf-meta, .sigmf, .sigmf.gz, .sigmf.xz, .sigmf.zip, .sigmf-collection or gqrx's .raw; or -
    for a pipe. Repeat --from for each antenna's recording. A radio listens until all files are
    complete, the duration is over or you press Ctrl-C. An incomplete file is kept as
    user_<k>.bin.part, and the exit status is then 1. With --udp, user k's datagrams are sent to
    PORT + k. --feedback, on 127.0.0.1 unless a HOST is named, keeps radios in step and tells them
    what is missing.
    """
    settings = Settings(**flags)
    seconds = math.inf if duration is None else checks.number("duration", duration, 1e-6, 1e9)
    if antennas is not None:
        checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
    if (folder and udp) or not (folder or udp or log):
        raise click.UsageError(
            "give either --to DIR for files, or --udp PORT for datagrams; or --log FILE alone"
        )
    with ExitStack() as stack:
        collector = _collector(code.users, folder, udp, force, stack)
        publisher = Publisher(feedback, stack) if feedback else None
        opened = open_source(origins, antennas, settings, seconds, stack)
        source, sampling = opened.samples, opened.sampling
        receiver = Receiver(code, radios=radios, sps=sampling.sps, antennas=source.antennas)
        diagnosis, live = Diagnosis(sampling), isinstance(source, LiveSource)
        reception = Reception(receiver, collector, sampling, diagnosis)
        if publisher:
            files = collector.states if isinstance(collector, FileCollector) else list
            reporter = Reporter(receiver, files=files)
            reception.feedback = Publishing(reporter, publisher, sampling.chip_rate)
        if log:
            _check_log(log, origins, folder)
            rate = sampling.sps * sampling.chip_rate
            reception.log = stack.enter_context(closing(PacketLog(log, rate, live, force=force)))

        stop = stack.enter_context(Stop())
        samples = stack.enter_context(closing(cast(Generator[Samples, None, None], iter(source))))
        pieces = _first(stop.until(samples), seconds * sampling.rate)
        if isinstance(source, LiveSource):
            pieces = _while_useful(pieces, source, reception)
        pieces = retuned(map(diagnosis.add, reception.until_failure(pieces)), opened.shifts)
        with tqdm(unit="burst", leave=False, disable=None) as progress:
            for piece in sampling.to_link(receiver.sps).stream(pieces):
                reception.push(piece.T)
                progress.update(receiver.tally.bursts - progress.n)
        reception.end(live=live)
    advice = [] if collector.complete else opened.advice
    reception.report([*source.problems, *advice], opened.freq_at, as_json)


def _collector(
    users: int, folder: Path | None, udp: Ports | None, force: bool, stack: ExitStack
) -> Collector:
    if folder:
        return FileCollector(folder, users, force=force)
    return DatagramCollector(udp, users, stack) if udp else PacketCounter(users)


def _check_log(log: Path, origins: Iterable[Path | str], folder: Path | None) -> None:
    """Not even --force lets it replace a recording. It may lie among the files that are to come."""
    if log.is_file() and not names_stream(log, sys.stdout):
        files = (path for path in origins if isinstance(path, Path) and path.exists())
        if format_of(log) or any(map(log.samefile, files)):
            raise ValueError(f"log={log} is a recording: give the log another name")
    if folder and log.parent == folder:
        folder.mkdir(parents=True, exist_ok=True)


def _first(pieces: Iterable[Samples], samples: float) -> Iterator[Samples]:
    for piece in pieces:
        yield piece[: round(min(samples, len(piece)))]
        samples -= len(piece)
        if samples <= 0:
            return


def _while_useful(
    pieces: Iterable[Samples], source: LiveSource, reception: Reception
) -> Iterator[Samples]:
    """Until all files are there, and any feedback has said so. Losses are told as they begin."""
    told, tally = 0, reception.receiver.tally
    since, overflows, packets = time.monotonic(), 0, 0
    for piece in pieces:
        if source.gap:
            reception.skip(source.gap)
        yield piece
        if reception.finished and not (reception.feedback and reception.feedback.linger()):
            return
        if len(problems := source.problems) > told:
            told = len(problems)
            warn("; ".join(problems))
        if time.monotonic() - since > _OVERFLOW_SECONDS:
            if source.stream.reported >= overflows + _OVERFLOWS and sum(tally.good) == packets:
                raise OSError(f"{source.stream.device.name} keeps overflowing, and no packet comes")
            since, overflows, packets = time.monotonic(), source.stream.reported, sum(tally.good)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma tx`."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from ..codes import Code
from ..link import FEC_NAMES, Transmitter
from ..link.delivery import check_deliverable
from ..link.formats import PAYLOAD_BYTES
from ..link.formats.format2 import FEC_SYNONYMS, MODULATIONS
from ..link.io import sigmf_files
from ..link.io.datagrams import DatagramSender
from ..link.io.feedback_sockets import Subscriber
from ..link.io.files import FileSender
from ..link.io.inbox import Ports
from ..link.io.live import transmit
from ..link.io.names import Told
from ..link.io.outputs import names_stream
from ..link.io.recordings import WRITTEN, write_recording
from ..link.io.resending import Resender
from ..link.io.sampling import hertz, retuned
from ..link.signals import Samples
from ._code_files import code_file_options
from ._feedback import Following
from ._options import CODE, aligned
from ._radio import Settings, place, ports, radio_options, warn
from ._stopping import Stop


@click.command()
@click.option("--code", type=CODE, required=True, help="Such as 8x13.")
@code_file_options
@click.option("--to", "sink", type=place, metavar="SINK", required=True, help="See above.")
@click.option("--udp", type=ports, metavar="[HOST:]PORT", help="Send datagrams, and no files.")
@click.option("--radios", default=1, show_default=True, help="How many radios share the users.")
@click.option("--radio", default=0, show_default=True, help="Which of them this is.")
@click.option("--free-running", is_flag=True, help="For several radios that share no clock.")
@click.option("--in-step", is_flag=True, help="For radios that do, or have --feedback.")
@click.option("--feedback", type=ports, metavar="HOST:PORT", help="That of rx --feedback.")
@click.option("--fec", is_flag=True, help="Rate-1/2 FEC, for radios in step too.")
@click.option(
    "--codec",
    type=click.Choice([*FEC_NAMES, *FEC_SYNONYMS], case_sensitive=False),
    metavar="NAME",
    help=f"The FEC: {', '.join(FEC_NAMES)}.  [default: conv, unless several radios are in step]",
)
@click.option(
    "--modulation",
    type=click.Choice(MODULATIONS, case_sensitive=False),
    default="bpsk",
    show_default=True,
    help="QPSK doubles the bytes a second.",
)
@click.option("--repeat", default=1, show_default=True, help="Times to send; 0 until Ctrl-C.")
@click.option(
    "--payload-bytes", default=PAYLOAD_BYTES, show_default=True, help="For each user in a burst."
)
@radio_options(WRITTEN)
@click.argument("files", metavar="FILE...", nargs=-1, type=Path)
def command(
    code: Code,
    sink: Path | str,
    udp: Ports | None,
    radios: int,
    radio: int,
    free_running: bool,
    in_step: bool,
    feedback: Ports | None,
    fec: bool,
    codec: str | None,
    modulation: str,
    repeat: int,
    payload_bytes: int,
    force: bool,
    files: tuple[Path, ...],
    **flags: Any,
) -> None:
    """Send a file for each user, or live datagrams, through a radio or into a recording.

    SINK is soapy:ARGS, such as soapy:driver=hackrf; NAME.cf32, .cs16, .cs8, .cu8 or .sigmf-meta;
    or - for a pipe. User k is on radio k mod RADIOS; give the files of this radio's users, in
    order. Radios that do not share a clock and a start need --free-running or --feedback. With
    --feedback, what is lost is sent again, and the status is 0 only once rx has every file. With
    --udp, user k's datagrams are taken at PORT + k until Ctrl-C; the status is 1 if any was not
    sent.
    """
    if bool(files) == bool(udp) or (udp and repeat != 1):
        raise click.UsageError("give either a file for each user, or --udp with no --repeat")
    if fec and codec == "none":
        raise click.UsageError("give either --fec or --codec none")
    piped = isinstance(sink, Path) and names_stream(sink, sys.stdout)
    if isinstance(sink, Path) and not (repeat or piped or sink.is_fifo()):
        raise ValueError("repeat=0 never ends: a recording needs 1 or more")
    if feedback and repeat > 1:
        raise click.UsageError("--feedback sends again what is missing: leave out --repeat")
    if feedback and isinstance(sink, Path) and not (piped or sink.is_fifo()):
        raise click.UsageError(f"--feedback needs a radio or a pipe, and {sink} is a recording")
    settings = Settings(**flags)
    form = settings.format_for(sink, WRITTEN) if isinstance(sink, Path) else ""
    device = settings.device(sink, sends=True) if isinstance(sink, str) else None
    told = settings.told(sink) if isinstance(sink, Path) else Told()
    sampling = device.sampling if device else settings.sampling(told.rate)
    if told.rate and told.rate != sampling.rate:
        warn(f"the name {sink} says {hertz(told.rate, 'S/s')}, but --rate is used")
    transmitter = Transmitter(
        code,
        radios=radios,
        radio=radio,
        fec=codec or fec or None,
        payload_bytes=payload_bytes,
        sps=sampling.sps,
        free_running=free_running,
        in_step=in_step,
        modulation=modulation,
    )
    if feedback and udp and not transmitter.format.joint:
        raise click.UsageError("datagrams are not sent again, so --feedback needs --in-step")
    check_deliverable(transmitter)
    freq = settings.freq or told.freq
    burst_seconds = transmitter.format.chips / sampling.chip_rate

    def say(text: str) -> None:
        click.echo(text, err=piped)

    with ExitStack() as stack:
        sender: FileSender | DatagramSender
        stop, resender = Stop(), None
        if udp:
            sender = DatagramSender(transmitter, udp, stack)
            # A radio sets the pace of the silence between datagrams; a recording does not.
            payloads = _datagrams(sender, stop, wait=0 if device else burst_seconds)
            stack.enter_context(stop)
            say(f"User k's datagrams are taken at {udp.host}:{udp.first} + k, until Ctrl-C.")
        else:
            sender = FileSender(transmitter, files, repeat)
            resender = Resender(sender) if feedback else None
            payloads = stack.enter_context(stop).until(resender or sender)
            say(_assignments(transmitter, files, sender))

        def send(samples: Iterable[Samples], on_underrun: Callable[[], None] | None = None) -> None:
            pieces = sampling.from_link(transmitter.sps).stream(samples)
            if not device:
                about = f"gr-ud_cdma bursts: code {code.name}, radio {radio} of {radios}"
                metadata = sigmf_files.describe(sampling, freq, about)
                pieces = retuned(pieces, [(0, -settings.carrier_error(sampling, freq))])
                write_recording(Path(sink), form, pieces, metadata, force=force)
            elif underruns := transmit(device, pieces, on_underrun):
                warn(f"{device.name} ran out of samples {underruns} time(s), which spoils bursts")

        bursts: _Bursts | Following
        if feedback:
            link = Subscriber(feedback, stack), resender, stop
            bursts = Following(transmitter, *link, sampling.chip_rate, freq, paces=not device)
            bursts.run(payloads, send)
        else:
            bursts = _Bursts(transmitter, sender.bursts if isinstance(sender, FileSender) else 0)
            send(bursts.of(payloads))

    what = (
        f"{sender.sent} datagram(s)"
        if isinstance(sender, DatagramSender)
        else f"{len(files)} files"
    )
    seconds = bursts.chips / sampling.chip_rate
    say(
        f"Sent {what} in {bursts.sent} burst(s): {round(seconds * sampling.rate)} samples, "
        f"{seconds:.2f} s at {sampling.rate:.0f} samples a second."
    )
    if isinstance(sender, DatagramSender) and (sender.dropped or sender.unsent):
        if overflowed := sum(port.overflowed for port in sender.inbox.ports.values()):
            warn(f"the kernel dropped {overflowed}: raise net.core.rmem_max with sysctl")
        raise click.ClickException(
            f"{sender.dropped + sender.unsent} datagram(s) were lost: {sender.dropped} came too "
            f"fast and were dropped, and {sender.unsent} were still waiting"
        )


class _Bursts:
    """Counts the bursts, of which `total` are due (0: any number). Silence fills the pauses."""

    def __init__(self, transmitter: Transmitter, total: int) -> None:
        self._transmitter, self._total = transmitter, total
        self.sent = self.chips = 0

    def of(self, payloads: Iterable[dict[int, bytes]]) -> Iterator[Samples]:
        silence = np.zeros(self._transmitter.format.chips * self._transmitter.sps, np.complex64)
        with tqdm(total=self._total or None, unit="burst", leave=False, disable=None) as progress:
            for packets in payloads:
                if packets:
                    yield (burst := self._transmitter.burst(packets))
                    self.sent += 1
                    self.chips += len(burst) // self._transmitter.sps
                    progress.update()
                else:
                    yield silence
        if self.sent < self._total:
            raise click.ClickException("stopped before all bursts were sent")


def _assignments(transmitter: Transmitter, paths: tuple[Path, ...], sender: FileSender) -> str:
    """A shell puts in10 before in2."""
    names = list(map(str, paths))
    by_number = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    if names == sorted(names) != by_number:
        warn(f"the files are not in the order of their numbers, which is {' '.join(by_number)}")
    rows = zip(transmitter.users, sender.files, names, strict=True)
    cells = [[str(user), str(len(data)), name] for user, data, name in rows]
    return aligned([["user", "bytes", "file"], *cells], ">><")


def _datagrams(sender: DatagramSender, stop: Stop, wait: float) -> Iterator[dict[int, bytes]]:
    """Each burst's packets until Ctrl-C, and then those that wait, until a second one."""
    warned = False
    while not stop.asked:
        yield sender.packets(wait)
        if sender.dropped and not warned:
            warn("datagrams come faster than they can be sent, and some are dropped")
            warned = True
    stop.again()
    sender.inbox.close()
    if sender.unsent:
        click.echo(f"Sending the {sender.unsent} that still wait; Ctrl-C drops them.", err=True)
    while sender.unsent and not stop.asked:
        yield sender.packets()
    yield sender.closing_packets()

"""`ud-cdma tx`."""

from __future__ import annotations

from pathlib import Path

import click
from tqdm import tqdm

from .. import checks
from ..codes import Code
from ..link import Transmitter
from ..link.io.devices import transmit
from ..link.io.files import FileSender
from ..link.io.recordings import write_recording
from ..link.phy.layout import PAYLOAD_BYTES
from ..link.phy.signals import SPS
from ._options import CODE
from ._radio import SINK, sample_rate, tuning, tuning_options


@click.command()
@click.option("--code", type=CODE, required=True, help="Such as 8x13.")
@click.option("--to", "sink", type=SINK, required=True, help="See above.")
@click.option("--radios", default=1, show_default=True, help="How many radios share the users.")
@click.option("--radio", default=0, show_default=True, help="Which of them this is.")
@click.option("--fec", is_flag=True, help="Add rate-1/2 forward error correction.")
@click.option("--repeat", default=1, show_default=True, help="Times to send; 0 until Ctrl-C.")
@click.option(
    "--payload-bytes", default=PAYLOAD_BYTES, show_default=True, help="For each user in a burst."
)
@tuning_options
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=Path)
def command(
    code: Code,
    sink: Path | str,
    radios: int,
    radio: int,
    fec: bool,
    repeat: int,
    payload_bytes: int,
    freq: float | None,
    rate: float | None,
    gain: float | None,
    ppm: float,
    sps: int | None,
    force: bool,
    files: tuple[Path, ...],
) -> None:
    """Send one file for each user, through a radio or into a recording.

    SINK is NAME.cf32, NAME.sigmf-meta or soapy:ARGS, such as soapy:driver=hackrf. User k is on
    radio k mod RADIOS; give the files of this radio's users, in order.
    """
    transmitter = Transmitter(
        code,
        radios=radios,
        radio=radio,
        fec=fec,
        payload_bytes=payload_bytes,
        sps=SPS if sps is None else sps,
    )
    sender = FileSender(transmitter, files, repeat)
    rate = sample_rate(rate)
    with tqdm(
        sender, total=sender.bursts or None, unit="burst", leave=False, disable=None
    ) as bursts:
        if isinstance(sink, str):
            if not transmit(sink, tuning(freq, rate, gain, ppm), bursts) and repeat:
                raise click.ClickException("stopped before all bursts were sent")
        elif repeat:
            freq = None if freq is None else checks.number("freq", freq, 0, 1e12)
            write_recording(sink, bursts, transmitter, rate=rate, freq=freq, force=force)
        else:
            raise ValueError("repeat=0 never ends: a recording needs 1 or more")
    samples = sender.bursts * transmitter.format.chips * transmitter.sps
    if repeat:
        click.echo(
            f"Sent {len(files)} files in {sender.bursts} burst(s): {samples} samples, "
            f"{samples / rate:.2f} s at {rate:.0f} samples a second."
        )

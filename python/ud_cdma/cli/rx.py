"""`ud-cdma rx`."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from .. import checks
from ..codes import Code
from ..link import Burst, Receiver
from ..link.io.devices import DeviceSource
from ..link.io.files import FileCollector
from ..link.io.recordings import open_recording
from ..link.phy.report import describe_radio
from ..link.phy.signals import SPS, Samples
from ._options import CODE, aligned
from ._radio import SOURCE, sample_rate, tuning, tuning_options


@click.command()
@click.option("--code", type=CODE, required=True, help="Such as 8x13.")
@click.option("--from", "place", type=SOURCE, required=True, help="See above.")
@click.option("--to", "folder", type=Path, metavar="DIR", required=True, help="For user_<k>.bin.")
@click.option("--radios", type=int, help="How many radios send.  [default: as the bursts say]")
@click.option("--duration", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@tuning_options
def command(
    code: Code,
    place: Path | str,
    folder: Path,
    radios: int | None,
    duration: float | None,
    as_json: bool,
    freq: float | None,
    rate: float | None,
    gain: float | None,
    ppm: float,
    sps: int | None,
    force: bool,
) -> None:
    """Receive one file for each user, from a radio or a recording.

    SOURCE is NAME.cf32, NAME.sigmf-meta or soapy:ARGS, such as soapy:driver=rtlsdr. A radio
    listens until all files are complete, the duration is over or you press Ctrl-C. If anything is
    missing, the rest is kept at its offsets and the exit status is 1.
    """
    if duration is not None:
        checks.number("duration", duration, 1e-6, 1e9)
    collector = FileCollector(folder, code.users, force=force)
    live = isinstance(place, str)
    source = (
        DeviceSource(place, tuning(freq, rate, gain, ppm), duration)
        if isinstance(place, str)
        else open_recording(place)
    )
    rate = source.rate if rate is None else sample_rate(rate)
    limit = math.inf if live or duration is None else round(duration * sample_rate(rate))
    receiver = Receiver(code, radios=radios, sps=(source.sps or SPS) if sps is None else sps)
    trouble = _Trouble()

    def take(bursts: Iterable[Burst]) -> None:
        for burst in bursts:
            collector.add(burst)
            trouble.add(burst)

    with suppress(KeyboardInterrupt), tqdm(unit="burst", leave=False, disable=None) as progress:
        for piece in _first(source, limit):
            take(receiver.push(piece))
            progress.update(receiver.tally.bursts - progress.n)
            if live and collector.complete:
                break
        else:
            take(receiver.flush())
    collector.finish()

    tally = receiver.tally
    problems = [
        *source.problems,
        *receiver.refusals,
        *collector.problems,
        *trouble.lines(collector.complete),
    ]
    users = [{"user": user} | file.as_dict() for user, file in enumerate(collector.files)]
    heard = [radio for _, radio in sorted(tally.radios.items())]
    if as_json:
        report = {"format": 1, "complete": collector.complete, "bursts": tally.bursts}
        details = {"snr_db": tally.snr_db, "radios": list(map(asdict, heard)), "users": users}
        click.echo(json.dumps(report | details | {"problems": problems}, indent=2))
    elif tally.bursts:
        click.echo(f"{tally.bursts} burst(s), SNR {tally.snr_db:.1f} dB")
        for radio in heard:
            click.echo(describe_radio(radio, rate and rate / receiver.sps))
        click.echo(_table(users))
    for problem in problems:
        click.echo(f"Warning: {problem}", err=True)
    if not collector.complete:
        raise click.ClickException(_failure(receiver, users))


class _Trouble:
    """Counts the bursts that had each problem."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._latest: dict[str, str] = {}

    def add(self, burst: Burst) -> None:
        self._counts.update(burst.problems.keys())
        self._latest |= burst.problems

    def lines(self, complete: bool) -> list[str]:
        """When all files are complete, a radio fell silent only because it had finished."""
        return [
            f"{self._latest[cause]} (in {count} burst(s))"
            for cause, count in self._counts.items()
            if not (complete and cause.endswith("silent"))
        ]


def _first(pieces: Iterable[Samples], samples: float) -> Iterator[Samples]:
    for piece in pieces:
        yield piece[: int(min(samples, len(piece)))]
        samples -= len(piece)
        if samples <= 0:
            return


def _table(users: list[dict[str, Any]]) -> str:
    rows = [["user", "good", "bad", "missing", "bytes", "missing bytes"]]
    for user in users:
        counts = [user[key] for key in ("user", "good", "bad", "missing", "length")]
        gaps = ", ".join(f"{first}-{last}" for first, last in user["missing_bytes"] or ())
        cells = ["?" if count is None else str(count) for count in counts]
        rows.append([*cells, gaps if user["file"] else "all"])
    return aligned(rows, ">>>>><")


def _failure(receiver: Receiver, users: list[dict[str, Any]]) -> str:
    if receiver.tally.bursts:
        short = ", ".join(str(user["user"]) for user in users if not user["complete"])
        return f"bytes are missing for user(s) {short}; all that arrived is kept at its offsets"
    if receiver.refusals:
        return f"nothing received: {receiver.refusals[0]}"
    return (
        "no burst found: check the frequency and the gain, and that both ends have the same "
        f"sample rate and --sps (here {receiver.sps})"
    )

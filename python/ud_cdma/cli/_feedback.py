# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of `--feedback`. Seconds are those of the samples, so a pipe may run at any speed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import click

from ..link import Burst, Transmitter
from ..link.feedback import GIVE_UP_SECONDS, Listener, Message, Reporter, SteeredTransmitter
from ..link.io.feedback_sockets import Publisher, Subscriber
from ..link.io.resending import Resender
from ..link.signals import Samples
from ._radio import warn
from ._stopping import Stop

# A pipe may be as far ahead of the receiver as a radio's queue puts it. Then `tx` waits for a
# message, but not for ever, as the receiver may be waiting for more samples.
_LEAD_SECONDS, _WAIT_SECONDS = 2.5, 0.5
# When it has all, `rx` goes on until the radios have been quiet so long, or at most the second.
_QUIET_SECONDS, _LINGER_SECONDS = 1.0, 10.0
_LAST_MESSAGES = 8  # at the end of the samples, in case some are lost

_Send = Callable[[Iterable[Samples], Callable[[], None] | None], None]  # as `live.transmit`


class Publishing:
    """What `rx` does for the transmitters."""

    def __init__(self, reporter: Reporter, publisher: Publisher, chip_rate: float) -> None:
        self._reporter, self._publisher, self._chip_rate = reporter, publisher, chip_rate
        self._finished_at: float | None = None

    def update(self, bursts: Iterable[Burst], samples: int) -> None:
        if message := self._reporter.update(bursts, samples):
            self._publisher.send(message)

    def linger(self) -> bool:
        """Says again that all has arrived. Tells whether a transmitter may not have heard so."""
        reporter = self._reporter
        self._publisher.send(reporter.message())
        if self._finished_at is None:
            self._finished_at = reporter.time
        lingered = reporter.time - self._finished_at
        is_quiet = min(lingered, reporter.quiet_chips) > _QUIET_SECONDS * self._chip_rate
        return not is_quiet and lingered < _LINGER_SECONDS * self._chip_rate

    def end(self) -> None:
        for _ in range(_LAST_MESSAGES):
            self._publisher.send(self._reporter.message())


class Following:
    """What `tx` does with feedback: it steers a radio in step, and sends files until they arrive.

    `paces` is for a sink that takes samples at any speed.
    """

    def __init__(
        self,
        transmitter: Transmitter,
        subscriber: Subscriber,
        files: Resender | None,
        stop: Stop,
        chip_rate: float,
        freq: float | None,
        *,
        paces: bool,
    ) -> None:
        self._transmitter, self._subscriber, self._files = transmitter, subscriber, files
        self._stop, self._chip_rate, self._paces = stop, chip_rate, paces
        self._steered: SteeredTransmitter | None = None
        if transmitter.format.joint:
            self._steered = SteeredTransmitter(transmitter, chip_rate=chip_rate, freq=freq or None)
        self._listener = self._steered.listener if self._steered else Listener(transmitter)
        self.sent = self.chips = 0  # bursts of data, and the chips of all
        self._progress_at = 0.0
        self._may_reach = _LEAD_SECONDS
        self._head_start = 0.0  # of the receiver's stream over this one
        self._told = False, ""

    @property
    def _seconds(self) -> float:
        return self.chips / self._chip_rate

    def run(self, payloads: Iterable[dict[int, bytes]], send: _Send) -> None:
        """Raises unless the receiver has all the files."""
        steered, files = self._steered, self._files
        if steered:
            click.echo(f"Probing, until {self._subscriber.name} steers it into step.", err=True)
        try:
            send(self._stream(payloads), steered.underrun if steered else None)
        except BrokenPipeError:  # the receiver has ended, and its last word may be on the way
            if not files:
                raise
            while files.unfinished and self._listen(_WAIT_SECONDS):
                pass
        if summary := self._listener.summary():
            warn(summary)
        if files and files.unfinished:
            users = ", ".join(map(str, files.unfinished))
            raise click.ClickException(f"the receiver does not have all of user(s) {users}")

    def _stream(self, payloads: Iterable[dict[int, bytes]]) -> Iterator[Samples]:
        """The payloads wait while the radio is not in step."""
        steered, waiting = self._steered, iter(payloads)
        while self._goes_on():
            if steered and not steered.in_step:
                if self._stop.asked:
                    return
                samples = steered.period()
            elif (packets := next(waiting, None)) is None:
                return
            else:
                samples = steered.period(packets) if steered else self._transmitter.burst(packets)
                self.sent += 1
            self.chips += len(samples) // self._transmitter.sps
            yield samples

    def _goes_on(self) -> bool:
        self._listen(0)
        while self._paces and self._seconds > self._may_reach:
            if not self._listen(_WAIT_SECONDS):
                # More at a time while nobody has answered, so that giving up does not take long.
                more = _WAIT_SECONDS if self._listener.latest else _LEAD_SECONDS
                self._may_reach = self._seconds + more
        if self._files and self._files.done:
            return False
        if self._steered:
            self._tell_changes(self._steered)
            if self._steered.in_step and not self._files:
                self._progress_at = self._seconds - self._steered.silence
        if self._seconds - self._progress_at >= GIVE_UP_SECONDS:
            raise click.ClickException(self._why_it_gives_up())
        return True

    def _listen(self, seconds: float) -> bool:
        """Tells whether the receiver is moving on."""
        before = self._listener.latest
        for fields in self._subscriber.messages(seconds):
            if self._steered:
                message = self._steered.receive(fields)
            else:
                message = self._listener.accept(fields, self._seconds)
            if message:
                self._take(message)
        latest = self._listener.latest
        return latest is not None and (before is None or latest.time != before.time)

    def _take(self, message: Message) -> None:
        if self._files and self._files.confirm(message):
            self._progress_at = self._seconds
        received = message.time / self._chip_rate
        self._head_start = max(self._head_start, received - self._seconds)
        self._may_reach = max(self._may_reach, received - self._head_start + _LEAD_SECONDS)

    def _tell_changes(self, steered: SteeredTransmitter) -> None:
        """A reason's figures may change with every message, so those are not compared."""
        state = steered.in_step, "".join(filter(str.isalpha, steered.reason))
        if self.chips and state != self._told:
            if steered.in_step:
                click.echo(f"In step at {self._seconds:.1f} s.", err=True)
            else:
                warn(f"at {self._seconds:.1f} s, the radio sends no data: {steered.reason}")
        self._told = state

    def _why_it_gives_up(self) -> str:
        listener, span = self._listener, f"for {GIVE_UP_SECONDS:g} s"
        if self._seconds - listener.heard_at > GIVE_UP_SECONDS / 2:
            advice = listener.summary() or "is rx running, with this address for its --feedback?"
            return f"no feedback has come from {self._subscriber.name} {span}: {advice}"
        if self._steered and not self._steered.in_step:
            return f"the radio has not been in step {span}: {self._steered.reason}"
        return (
            f"the receiver has had no packet of these files {span}: check the frequency, the gain "
            "and the code, and that rx has --to"
        )

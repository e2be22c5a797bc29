# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Burst and Chip Receivers cost, beside a stock filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...channels.awgn import complex_normal
from ...codes import Code, spread
from ...link import ChipTransmitter, Transmitter
from ...link.formats import PAYLOAD_BYTES
from ...link.signals import ROLL_OFF, SPS, Samples, shifted
from ...link.transmitter import Radio
from ..timing import Effort, Timing, cpu_timed

RECEIVER, CHIP_RECEIVER, FILTER = "Burst Receiver", "Chip Receiver", "stock 45-tap filter"

_PASSES = 3
_FILTER_SECONDS = 30e-9  # for a sample, about
_NOISE_SAMPLES = 2**12  # for each byte of a packet: about as many as eight bursts of 8x13 have
_CARRIER_OVER_CHIP_RATE = 433.92e6 / 600e3


class Arrival(NamedTuple):
    """How one radio's bursts reach the receiver."""

    gain: complex
    delay: float  # in bursts for a radio that runs free, else in samples
    carrier: float  # its offset, in cycles per chip


def _free(radios: int) -> list[Arrival]:
    """Any phases and starts, and crystals within 20 ppm, at a receiver whose own is 50 ppm fast."""
    phases, starts, crystals = np.random.default_rng(1).random((3, radios))
    carriers = (40 * crystals - 70) * 1e-6 * _CARRIER_OVER_CHIP_RATE
    return list(map(Arrival, np.exp(2j * np.pi * phases), starts, carriers))


_IN_STEP = (Arrival(1, 0, 0.05), Arrival(1.2j, 1, 0.0505), Arrival(-0.8, 0, 0.0493))
_STEERED = tuple(Arrival(1j ** (0.7 * radio), 0, 1e-6 * (radio - 6)) for radio in range(13))


class Link(NamedTuple):
    work: str
    aim: float  # the most that the receiver should cost, in stock filters
    chips: int
    ebn0_db: float  # as `Transmitter.noise_voltage` counts it
    arrivals: Sequence[Arrival] = _IN_STEP[:1]
    fec: bool | str = False
    free: bool = False  # whether the radios share no clock or start
    method: str = RECEIVER

    @property
    def bursts(self) -> int:
        """Of each radio. Free ones need many, as not all are on during the first and the last."""
        return 12 if self.free else 4


# Those with FEC and one radio are 1 dB above where 1% of the packets are lost.
LINKS = [
    Link("noise, no radio", 3, 8, 0, ()),
    Link("8x13 bursts, 3 free radios", 8, 8, 9, _free(3), "conv", free=True),
    Link("8x13 bursts, 13 free radios", 18, 8, 9, _free(13), "conv", free=True),
    Link("16x33 bursts, format 2", 16, 16, 5.5, fec="conv"),
    Link("32x81 bursts, format 2", 16, 32, 8.5, fec="conv"),
    Link("16x33 chips, 1 radio", 4, 16, 13, method=CHIP_RECEIVER),
    Link("8x13 chips, 13 radios in step", 12, 8, 10, _STEERED, method=CHIP_RECEIVER),
    Link("8x13 bursts, 1 radio", 15, 8, 14),
    Link("8x13 bursts, 3 radios", 40, 8, 14, _IN_STEP),
]


def timings(effort: Effort, link: Link) -> Iterator[Timing]:
    """All threads' CPU time on back-to-back bursts, each block in a flowgraph of its own.

    A shared machine's speed drifts, so the two blocks take turns, and each one's best pass counts.
    """
    samples = _uplink(link, int(np.clip(4 * effort.megabytes, 16, PAYLOAD_BYTES)))
    first = _receive(link, samples, 1)
    repeats = max(1, round(effort.seconds * 1e9 / (first.nanoseconds * len(samples))))
    received, filtered = [first] * (repeats == 1), [filter_timing(effort, link.work)]
    while len(received) < (_PASSES if effort.seconds else 1):
        received.append(_receive(link, samples, repeats))
        filtered.append(filter_timing(effort, link.work))
    for passes in received, filtered:
        yield min(passes, key=lambda timing: timing.nanoseconds)


def filter_timing(effort: Effort, work: str) -> Timing:
    from gnuradio.filter import fir_filter_ccf, firdes

    matched = fir_filter_ccf(1, firdes.root_raised_cosine(1, SPS, 1, ROLL_OFF, 45))
    samples = np.ones(2**16, np.complex64)
    repeats = max(1, round(effort.seconds / 2 / _FILTER_SECONDS / len(samples)))
    count = repeats * len(samples)
    seconds = _cpu_seconds(matched, samples, repeats)
    return Timing(work, FILTER, seconds / count * 1e9, count, unit="sample")


def _receive(link: Link, samples: Samples, repeats: int) -> Timing:
    """With a new block each time, whose counts are those of one pass."""
    from ...blocks import burst_receiver, chip_receiver

    code, radios, lost = Code.standard(link.chips), len(link.arrivals), None
    if link.method == RECEIVER:
        packets = burst_receiver(code, radios=radios or None)
        seconds = _cpu_seconds(packets, samples, repeats)
        heard = all(packets.good()) or not radios
        if radios:
            lost = 1 - sum(packets.good()) / (repeats * link.bursts * code.users)
    else:
        chips = chip_receiver(code, radios=radios)
        seconds = _cpu_seconds(chips, samples, repeats, outputs=2 if radios > 1 else 1)
        heard = chips.summary().count("Eb/N0") == radios
    if not heard:
        raise RuntimeError("the receiver lost a user, so its time means nothing")
    count = repeats * len(samples)
    return Timing(link.work, link.method, seconds / count * 1e9, count, unit="sample", lost=lost)


def _uplink(link: Link, size: int) -> Samples:
    rng = np.random.default_rng(1)
    if not link.arrivals:
        return complex_normal((size * _NOISE_SAMPLES,), rng).astype(np.complex64)
    streams = []
    for radio, (gain, delay, carrier) in enumerate(link.arrivals):
        transmitter, sent = _bursts(link, radio, size, rng)
        if link.free:  # its crystal sets the chips' clock as well as the carrier
            delay *= len(sent) / link.bursts
            clock = 1 + carrier / _CARRIER_OVER_CHIP_RATE
            instants = np.arange(0, len(sent), clock)
            sent = np.interp(instants, np.arange(len(sent)), sent).astype(np.complex64)
        sent = np.pad(sent * gain, (int(delay), 0)).astype(np.complex64)
        streams.append(shifted(sent, carrier / SPS))
    samples = complex_normal((max(map(len, streams)),), rng).astype(np.complex64)
    samples *= transmitter.noise_voltage(link.ebn0_db) / np.sqrt(2)
    for stream in streams:
        samples[: len(stream)] += stream
    return samples


def _bursts(link: Link, radio: int, size: int, rng: np.random.Generator) -> tuple[Radio, Samples]:
    """Each with `size` bytes for each of the radio's users."""
    code, radios, turns = Code.standard(link.chips), len(link.arrivals), range(link.bursts)
    if link.method == RECEIVER:
        packets = Transmitter(code, radios=radios, radio=radio, fec=link.fec, payload_bytes=size)
        data = ({user: rng.bytes(size) for user in packets.users} for _ in turns)
        return packets, np.concatenate(list(map(packets.burst, data)))
    chips = ChipTransmitter(code, radios=radios, radio=radio, frame_symbols=8 * size)
    own = code.subset(chips.users)
    symbols = (spread(own, rng.integers(0, 2, (8 * size, own.users))) for _ in turns)
    return chips, np.concatenate(list(map(chips.burst, symbols)))


def _cpu_seconds(block: Any, samples: Samples, repeats: int, outputs: int = 1) -> float:
    from gnuradio import blocks, gr

    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(samples, True),
        blocks.head(gr.sizeof_gr_complex, repeats * len(samples)),
        block,
    )
    for port in range(outputs):
        graph.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    spent, _ = cpu_timed(graph.run)
    graph.disconnect_all()
    return spent

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Burst and Chip Receivers cost, beside a stock filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...codes import Code, spread
from ...link import ChipTransmitter, Transmitter
from ...link.formats import PAYLOAD_BYTES
from ...link.signals import ROLL_OFF, SPS, Samples, shifted
from ...link.transmitter import Radio
from ..timing import Effort, Timing, cpu_timed

RECEIVER, CHIP_RECEIVER, FILTER = "Burst Receiver", "Chip Receiver", "stock 45-tap filter"

# For each radio in turn: gain, delay in samples (a quarter of a chip each), cycles per chip.
_IN_STEP = ((1, 0, 0.05), (1.2j, 1, 0.0505), (-0.8, 0, 0.0493))
_FREE = ((1, 0, -0.05), (1j, 50_001, -0.036), (-1, 110_002, -0.025))
_STEERED = tuple((1j ** (0.7 * radio), 0, 1e-6 * (radio - 6)) for radio in range(13))


class Link(NamedTuple):
    work: str
    aim: float  # the most that the receiver should cost, in stock filters
    chips: int
    ebn0_db: float  # as `Transmitter.noise_voltage` counts it
    paths: Sequence[tuple[complex, int, float]] = _IN_STEP[:1]
    fec: bool | str = False
    bursts: int = 4
    method: str = RECEIVER


# Those with FEC and one radio are 1 dB above where 1% of the packets are lost.
LINKS = [
    Link("8x13 bursts, 3 free radios", 16, 8, 9, _FREE, "conv", bursts=12),
    Link("16x33 bursts, format 2", 16, 16, 5.5, fec="conv"),
    Link("32x81 bursts, format 2", 16, 32, 8.5, fec="conv"),
    Link("16x33 chips, 1 radio", 4, 16, 13, method=CHIP_RECEIVER),
    Link("8x13 chips, 13 radios in step", 12, 8, 10, _STEERED, method=CHIP_RECEIVER),
    Link("8x13 bursts, 1 radio", 15, 8, 14),
    Link("8x13 bursts, 3 radios", 40, 8, 14, _IN_STEP),
]


def stock_filter() -> Any:
    from gnuradio.filter import fir_filter_ccf, firdes

    return fir_filter_ccf(1, firdes.root_raised_cosine(1, SPS, 1, ROLL_OFF, 45))


def timings(effort: Effort, link: Link) -> Iterator[Timing]:
    """All threads' CPU time on back-to-back bursts, each block in a flowgraph of its own."""
    from ...blocks import burst_receiver, chip_receiver

    code = Code.standard(link.chips)
    samples = _uplink(code, link, int(np.clip(4 * effort.megabytes, 16, PAYLOAD_BYTES)))
    make = burst_receiver if link.method == RECEIVER else chip_receiver
    receiver, outputs = make(code, radios=len(link.paths)), 1
    if link.method == CHIP_RECEIVER and len(link.paths) > 1:
        outputs = 2  # with the gains
    matched = stock_filter()
    first = cpu_seconds(receiver, samples, 1, outputs)
    heard = receiver.summary().count("Eb/N0") == len(link.paths)
    if not (all(receiver.good()) if link.method == RECEIVER else heard):
        raise RuntimeError("the receiver lost a user, so its time means nothing")
    # Longer than other methods get, as the joint receiver's window takes some bursts to fill.
    repeats = max(1, round(10 * effort.seconds / first))
    receiver = make(code, radios=len(link.paths))  # as GNU Radio gives a used block less buffer
    for name, block, ports in (link.method, receiver, outputs), (FILTER, matched, 1):
        count = repeats * len(samples)
        nanoseconds = cpu_seconds(block, samples, repeats, ports) / count * 1e9
        yield Timing(link.work, name, nanoseconds, count, unit="sample")


def _uplink(code: Code, link: Link, size: int) -> Samples:
    rng = np.random.default_rng(1)
    arrivals, latest = [], max(delay for _, delay, _ in link.paths)
    for radio, (gain, delay, frequency) in enumerate(link.paths):
        transmitter, sent = _bursts(code, link, radio, size, rng)
        sent = np.pad(sent, (delay, latest - delay))
        arrivals.append(shifted(sent * np.complex64(gain), frequency / SPS))
    noise = rng.standard_normal(2 * len(sent), np.float32).view(np.complex64) / np.sqrt(2)
    return (sum(arrivals) + transmitter.noise_voltage(link.ebn0_db) * noise).astype(np.complex64)


def _bursts(
    code: Code, link: Link, radio: int, size: int, rng: np.random.Generator
) -> tuple[Radio, Samples]:
    """Each with `size` bytes for each of the radio's users."""
    radios, turns = len(link.paths), range(link.bursts)
    if link.method == RECEIVER:
        packets = Transmitter(code, radios=radios, radio=radio, fec=link.fec, payload_bytes=size)
        data = ({user: rng.bytes(size) for user in packets.users} for _ in turns)
        return packets, np.concatenate(list(map(packets.burst, data)))
    chips = ChipTransmitter(code, radios=radios, radio=radio, frame_symbols=8 * size)
    own = code.subset(chips.users)
    symbols = (spread(own, rng.integers(0, 2, (8 * size, own.users))) for _ in turns)
    return chips, np.concatenate(list(map(chips.burst, symbols)))


def cpu_seconds(block: Any, samples: Samples, repeats: int, outputs: int = 1) -> float:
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

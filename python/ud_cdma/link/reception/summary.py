# SPDX-License-Identifier: GPL-3.0-or-later
"""The report on a burst that is over."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..formats.frames import FILLER_LIKENESS
from ..formats.layout import SLOT
from ..report import SOFT_SYMBOLS, Burst, RadioReport
from ..signals import Samples, mean_power
from .burst import TrackedBurst
from .equalising import combined
from .leftovers import colour_db, stray_echoes
from .measures import delay_spread, linewidth, response_db
from .payload import Payload
from .problems import TRUNCATED, overlap, problems_of


def summarise(
    burst: TrackedBurst, residual: Samples, others: Sequence[TrackedBurst], ended: bool
) -> Burst:
    """Ends the decoding. `others` are the bursts around it, and `ended` is False if the samples
    stop before it does."""
    payload, sent = burst.payload, burst.format
    assert payload is not None
    payload.close()
    left = {radio: _left(burst, radio, residual) for radio in sorted(burst.paths)}
    radios = [_describe(burst, radio, chips, others) for radio, chips in left.items()]
    signal = sum(10 ** (own.ebn0_db / 10) * sent.symbol_power(own.radio) for own in radios)
    fillers, frames = _filler_errors(payload), payload.frames
    return Burst(
        sample=round(burst.time_of(0) * burst.matched.sps),
        end=round(burst.time_of(sent.chips) * burst.matched.sps),
        version=sent.version,
        payload_bytes=sent.payload_bytes,
        fec=sent.fec,
        modulation=sent.modulation.name,
        load=_load(burst) + sum(overlap(burst, other) * _load(other) for other in others),
        radios=radios,
        radio_count=sent.radios,
        users=burst.group.users,
        whole=burst.decoded or all(map(burst.heard_to_end, burst.paths)),
        snr_db=10 * math.log10(signal * sent.info_per_symbol / sent.code.bit_energy),
        packets=[packet for _, packet in frames.values() if packet],
        good_frames=sum(frame.valid for frame in frames.values()),
        bad_users=[user for user, frame in frames.items() if not (frame.valid or user in fillers)],
        problems=problems_of(burst, radios, others) if ended else dict(TRUNCATED),
        filler_bits=len(fillers) * sent.symbols * sent.modulation.bits,
        filler_errors=sum(fillers.values()),
        chips=burst.symbols.chips,
        bits=_bits(payload),
        soft=_soft(payload, left),
    )


def _left(burst: TrackedBurst, radio: int, residual: Samples) -> Samples:
    """The residual at a radio's first chips, at a gain of 1. The other bursts there have ended,
    and are cancelled; those under its last chips may not be yet."""
    path, places = burst.paths[radio], burst.group.layouts[radio].symbol_chips
    chips = (places[:SOFT_SYMBOLS][-1, -1] // SLOT + 1) * SLOT
    rows = zip(residual, path.antennas, strict=True)
    return combined(path, [own.gathered(path.halves(row, chips, own)) for row, own in rows])


def _describe(
    burst: TrackedBurst, radio: int, left: Samples, others: Sequence[TrackedBurst]
) -> RadioReport:
    path, sent, layout = burst.paths[radio], burst.format, burst.group.layouts[radio]
    thermal = mean_power(left[np.flatnonzero(layout.known[: layout.data_start])])
    noise = thermal if burst.noise is None else burst.noise
    if burst.decoded and sent.radios > 1:  # the others may have been cancelled since
        noise = min(noise, thermal + burst.distortion * sent.symbol_power(radio))
    bit_energy, level = sent.code.bit_energy / sent.info_per_symbol, path.unit * path.level
    near = [
        other.level for other in others if radio not in other.paths and overlap(burst, other) > 0.1
    ]
    middle, gains = sent.chips // 2, path.best.tracker.gains
    gain = gains[min(middle // SLOT, len(gains) - 1)]
    turned = math.tau * path.frequency * path.clock.at(middle)
    return RadioReport(
        radio=radio,
        gain_db=20 * math.log10(level),
        phase=math.remainder(np.angle(gain.conj() if path.inverted else gain) + turned, math.tau),
        carrier_offset=path.carrier,
        delay=burst.origin + path.clock.at(middle) - burst.time_of(middle),
        clock_ppm=-1e6 * path.clock.offset,
        ebn0_db=10 * math.log10(bit_energy / max(noise, 1e-9)),
        thermal_ebn0_db=10 * math.log10(bit_energy / max(min(thermal, noise), 1e-9)),
        delay_spread=delay_spread(path),
        response=response_db(path),
        phase_noise=linewidth(path),
        near_db=20 * math.log10(max(near) / level) if near else None,
        stray_echoes=0.0
        if burst.decoded
        else stray_echoes(left, layout.known[: layout.data_start]),
        noise_colour_db=0.0 if burst.decoded else colour_db(left[: layout.data_start]),
    )


def _load(burst: TrackedBurst) -> float:
    """Bits of payload for each chip of data."""
    sent = burst.format
    return 8 * sent.payload_bytes * len(burst.group.users) / (sent.symbols * sent.code.chips)


def _filler_errors(payload: Payload) -> dict[int, int]:
    """For each user that sent filler, valid or not, how many of its bits were decided wrongly."""
    group = payload.group
    idle = [user for user, frame in payload.frames.items() if frame.packet is None]
    if not idle:
        return {}
    wrong = (payload.bits != group.filler).sum(axis=0).reshape(len(group.users), -1).sum(axis=1)
    most = (1 - FILLER_LIKENESS) * payload.bits.size / len(group.users)
    counts = dict(zip(group.users, wrong.tolist(), strict=True))
    return {user: counts[user] for user in idle if counts[user] < most}


def _bits(payload: Payload) -> NDArray[np.uint8]:
    """With a place for every user of the code."""
    users, sent = payload.group.users, payload.group.format
    bits = np.zeros((sent.symbols, sent.code.users, sent.modulation.bits), np.uint8)
    bits[:, users] = sent.framing.unwhitened(users, payload.bits).reshape(len(bits), len(users), -1)
    return bits.reshape(len(bits), -1)


def _soft(payload: Payload, left: dict[int, Samples]) -> NDArray[np.float32]:
    group, soft = payload.group, payload.means[:SOFT_SYMBOLS].copy()
    for radio, chips in left.items():
        places = group.layouts[radio].symbol_chips[:SOFT_SYMBOLS]
        soft[:, group.senders == radio] += group.despread(radio, chips[places])
    return soft

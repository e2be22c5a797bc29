# SPDX-License-Identifier: GPL-3.0-or-later
"""The report on a burst that is over."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..formats.frames import FILLER_LIKENESS
from ..formats.in_step import OpenFormat
from ..report import Burst, OpenSymbols, RadioReport
from ..signals import Samples
from .burst import TrackedBurst
from .held import HeldBurst
from .joint_burst import JointBurst
from .measures import Measured, measure_alone, measure_jointly
from .payload import Payload
from .problems import TRUNCATED, outnumbers, overlap, problems_of

_IN_STEP = 0.5  # chips from the other radios, beyond which a radio's symbols are not passed on
_RIVAL = 0.1  # the share of a burst that another must overlap to count


def summarise(
    burst: HeldBurst, residual: Samples, others: Sequence[HeldBurst], ended: bool
) -> Burst:
    """Ends the decoding. `others` are the bursts around it, and `ended` is False if the samples
    stop before it does."""
    payload, sent = burst.payload, burst.format
    assert payload is not None
    payload.close()
    if isinstance(burst, JointBurst):
        measured = measure_jointly(burst)
    else:
        assert isinstance(burst, TrackedBurst)
        measured = measure_alone(burst, residual)
    rivals = [other for other in others if overlap(burst, other) > _RIVAL]
    radios = [_with_near(own, rivals) for own in measured.radios]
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
        users=payload.users if sent.symbols else [],
        whole=burst.decoded or all(map(burst.heard_to_end, burst.radios)),
        snr_db=10 * math.log10(signal * sent.info_per_symbol / sent.code.bit_energy + 1e-30),
        packets=[packet for _, packet in frames.values() if packet],
        good_frames=sum(frame.valid for frame in frames.values()),
        bad_users=[user for user, frame in frames.items() if not (frame.valid or user in fillers)],
        problems=problems_of(burst, radios, others) if ended else dict(TRUNCATED),
        filler_bits=len(fillers) * sent.symbols * sent.modulation.bits,
        filler_errors=sum(fillers.values()),
        chips=burst.symbols.chips if sent.symbols else np.zeros((0, sent.code.chips), "c8"),
        bits=_bits(payload),
        soft=measured.soft,
        symbols=_open_symbols(burst, measured, rivals) if ended else None,
    )


def _with_near(own: RadioReport, rivals: Sequence[HeldBurst]) -> RadioReport:
    levels = [other.level for other in rivals if own.radio not in other.radios]
    if not levels:
        return own
    return dataclasses.replace(own, near_db=20 * math.log10(max(levels)) - own.gain_db)


def _open_symbols(
    burst: HeldBurst, measured: Measured, rivals: Sequence[HeldBurst]
) -> OpenSymbols | None:
    """Unless more radios, or as many of lower numbers, are in step with each other elsewhere. A
    radio counts only if its stamp was read, and it is heard to the end and in time."""
    sent = burst.format
    if not isinstance(sent, OpenFormat) or any(outnumbers(other, burst) for other in rivals):
        return None
    middle = statistics.median(own.delay for own in measured.radios)
    good = [r.radio for r in measured.radios if abs(r.delay - middle) < _IN_STEP]
    stamps = {r: measured.stamps[r] for r in good if r in measured.stamps and burst.heard_to_end(r)}
    if not stamps:
        return None
    count = min(sent.symbols, max(stamp.symbols for stamp in stamps.values()))
    numbers, counts = np.zeros(sent.code.users, np.uint64), np.zeros(sent.code.users, int)
    for radio, stamp in stamps.items():
        numbers[radio :: sent.radios] = stamp.frame * sent.symbols
        counts[radio :: sent.radios] = stamp.symbols
    chips, noise_vars, gains, _ = burst.symbols
    if gains is None:  # the antennas are combined already, so the first has all
        first = np.eye(burst.antennas, 1, dtype=np.complex64) if burst.antennas > 1 else 1
        chips = (chips[:, None] if burst.antennas > 1 else chips) * first
        gains = np.ones((*chips.shape[:-1], sent.code.users), np.complex64) * first
    absent = np.flatnonzero(counts < count).tolist()
    return OpenSymbols(chips[:count], gains[:count], float(noise_vars.mean()), numbers, absent)


def _load(burst: HeldBurst) -> float:
    """Bits of payload for each chip of data."""
    sent = burst.format
    if not (sent.has_packets and burst.payload):
        return 0
    return 8 * sent.payload_bytes * len(burst.payload.users) / (sent.symbols * sent.code.chips)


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
    if sent.has_packets:
        plain = sent.framing.unwhitened(users, payload.bits).reshape(len(bits), len(users), -1)
        bits[:, payload.users] = plain[:, list(map(users.index, payload.users))]
    return bits.reshape(len(bits), sent.code.users * sent.modulation.bits)

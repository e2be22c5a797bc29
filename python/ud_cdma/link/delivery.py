# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses to send what the receiver could not decode, even without noise."""

from __future__ import annotations

import numpy as np

from ..codes import decodability
from .receiver import Receiver
from .transmitter import Transmitter

_NODES = 300_000  # a hundredth of the full search for a collision, which takes seconds
_SHORT_PAYLOAD = 8  # bytes: a hopeless code fails on these, and a failing search is slow


def check_deliverable(transmitter: Transmitter) -> None:
    """Raises a ValueError for a code that is not uniquely decodable and has no FEC. Any other
    must bring a trial burst through, unless it is proved so and has only entries 0 and +-1.

    Only this radio's users count, as those of other radios differ by their phases.
    """
    burst, code = transmitter.format, transmitter.format.code
    modulation = burst.modulation.name
    unique = decodability(code, nodes=_NODES, modulation=modulation).unique
    if burst.radios > 1 and not unique:
        share = code.subset(transmitter.users)
        unique = decodability(share, nodes=_NODES, modulation=modulation).unique
    if unique and code.matrix.dtype == np.int8:
        return
    sizes = [burst.payload_bytes]
    if burst.joint or burst.fec == "none":  # interleavers need long words
        sizes.insert(0, min(_SHORT_PAYLOAD, burst.payload_bytes))
    coded = burst.fec != "none"
    may_work = coded or unique is not False
    if may_work and all(_delivers(transmitter, modulation, size) for size in sizes):
        return
    fault = "is not uniquely decodable" if unique is False else "cannot be decoded"
    remedy = f"take a stronger codec than fec={burst.fec}" if coded else "add FEC"
    raise ValueError(
        f"code={code.name} {fault} with {modulation}, and loses packets even without noise: "
        f"{remedy}, or take a code from `ud-cdma code --list`"
    )


def _delivers(transmitter: Transmitter, modulation: str, payload_bytes: int) -> bool:
    burst, random = transmitter.format, np.random.default_rng(0)
    trial = Transmitter(
        burst.code,
        radios=burst.radios,
        radio=transmitter.radio,
        fec=burst.fec,
        in_step=burst.joint,
        payload_bytes=payload_bytes,
        modulation=modulation,
    )
    payloads = {user: random.bytes(payload_bytes) for user in trial.users}
    receiver = Receiver(burst.code)
    heard = receiver.push(trial.burst(payloads)) + receiver.flush()
    return {user: data for each in heard for user, _, data in each.packets} == payloads

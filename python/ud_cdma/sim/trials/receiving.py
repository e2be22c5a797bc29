# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of a trial: from the chips and the gains to the users' information."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import coding
from ...channels.channel import silenced
from ...detectors import DETECTORS, Entry, own
from ..cases import Case
from .sending import Arrived, Bits, Coded, Sent, Uncoded, Users


class Drawn(NamedTuple):
    """Some trials, as far as they are the same for all detectors."""

    sent: Sent
    arrived: Arrived
    found: Users | None  # the users that activity detection took for active


class Decided(NamedTuple):
    bits: Bits  # in the codec's rows
    unresolved: int = 0  # symbols
    quantised: bool = False  # the detector rounds the chips to a lattice
    checked: Users | None = None  # of a decoder: the words that passed its check
    rounds: int = 0  # of the loop, in all
    known_bits: Bits | None = None  # with silent users: `bits`, had it been told who is active
    found: Users | None = None  # and those that it took for active
    tap_errors: tuple[float, float] = (0, 0)  # the energy of an estimate's error, and of the taps


Receive = Callable[[NDArray[Any], NDArray[Any] | None], Decided]
"""`receive(chips, gains)`, for whole frames."""


def check_suits(case: Case, detector: own.AnyDetector) -> None:
    """The loop needs soft values, and a case without it hard decisions."""
    if not case.fec and isinstance(detector, str) and detector not in DETECTORS:
        raise ValueError(
            f"detector={detector!r} gives soft values to the decoders: it needs fec (--fec)"
        )
    is_soft = not isinstance(detector, Entry) and (
        callable(detector) or detector in coding.DETECTORS
    )
    if case.fec and not is_soft:
        raise ValueError(
            f"detector={getattr(detector, 'label', detector)!r} gives hard decisions, and the loop "
            f"of fec={case.fec!r} needs soft ones: use {', '.join(coding.DETECTORS)}"
        )


def detecting(case: Case, detector: own.AnyDetector, noise_var: float) -> Receive:
    """Hard decisions, symbol by symbol."""
    quantises = isinstance(detector, str) and DETECTORS[detector].needs_lattice
    if quantises and case.activity is not None:
        raise ValueError(
            f"detector={detector!r} needs every user to send, and activity={case.activity:g} "
            "silences some: use fda-plus or ml"
        )
    if quantises and not case.channel.has_common_gain:
        raise ValueError(
            f"detector={detector!r} quantises the chips, which needs one gain common to "
            f"all users, and channel={case.channel.name!r} gives each its own here: use "
            "fda-plus or ml, or the rayleigh channel with a common gain (--common-gain)"
        )
    detect = own.as_hard(detector, case.code, modulation=case.modulation, max_tries=case.max_tries)

    def receive(chips: NDArray[Any], gains: NDArray[Any] | None) -> Decided:
        bits, unresolved, invalid = detect(chips, noise_var, gains, None)
        return Decided(bits, int(np.count_nonzero(unresolved)) + invalid, quantises)

    return receive


def decoding(
    case: Case, codec: Coded, detector: own.AnyDetector, noise_var: float, rounds: int
) -> Receive:
    """Iterative detection and decoding, frame by frame."""
    assert not isinstance(detector, Entry)
    loop = coding.FrameDecoder(
        case.code, codec.codec, modulation=case.modulation, detector=detector, stagger=case.stagger
    )

    def receive(chips: NDArray[Any], gains: NDArray[Any] | None) -> Decided:
        frames = loop.decode(chips, noise_var, gains, rounds=rounds)
        return Decided(codec.rows(frames.bits), checked=frames.checked, rounds=frames.rounds.sum())

    return receive


def with_silent_users(receive: Receive, codec: Uncoded, drawn: Drawn) -> Decided:
    """Receives the users that were found."""
    active, found = drawn.sent.active, drawn.found
    assert active is not None and found is not None
    decided = _receive_only(found, receive, codec, drawn)
    mistaken = (found != active).any(axis=1, keepdims=True)  # the other frames need no second try
    known = _receive_only(active & mistaken, receive, codec, drawn).bits
    known = np.where(codec.each_bit(active & mistaken), known, decided.bits)
    return of_active_users(decided._replace(found=found), known, codec, drawn.sent)


def of_active_users(decided: Decided, known: Bits, codec: Uncoded, sent: Sent) -> Decided:
    """Silent users' bits do not count, so are set right. `known` becomes its `known_bits`."""
    assert sent.active is not None
    counted = codec.each_bit(sent.active)
    bits, known = (np.where(counted, each, sent.bits) for each in (decided.bits, known))
    return decided._replace(bits=bits, known_bits=known)


def _receive_only(users: Users, receive: Receive, codec: Uncoded, drawn: Drawn) -> Decided:
    """With gains of 0 for the other users, whose bits are 0. Skips frames that have no user."""
    (chips, gains, _), frames = drawn.arrived, users.any(axis=1)
    bits, checked = np.zeros_like(drawn.sent.bits), np.zeros_like(users)
    if not frames.any():
        return Decided(bits, checked=checked)
    symbols, heard = frames.repeat(codec.frame_symbols), users[frames]
    gains = np.ones((1, 1), np.float32) if gains is None else gains[symbols]
    decided = receive(chips[symbols], silenced(gains, heard.repeat(codec.frame_symbols, axis=0)))
    bits[frames.repeat(len(bits) // len(frames))] = decided.bits * codec.each_bit(heard)
    if decided.checked is not None:
        checked[frames] = decided.checked & heard
    return decided._replace(bits=bits, checked=checked)

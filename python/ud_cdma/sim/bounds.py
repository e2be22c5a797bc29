# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds on a plot: one user alone, and the limit of coding."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc

from .. import coding
from ..channels.channel import BASIC_OPTIONS, Channel
from ..codes import Code, check_linear
from .trials import Trial

_ANGLES = 64  # the nodes of a Gauss-Legendre rule
_LIMIT_GAINS = 2**13  # in the sample of fading behind `limit_db`
_MULTIPATH_GAINS = 100_000  # in the sample behind `single_user_ber`
_MULTIPATH_ENTRIES = 2**25  # each gain takes the inverse of an L x L matrix


def has_bound(channel: Channel) -> bool:
    """Whether `single_user_ber` knows this channel."""
    return set(channel.options) <= {*BASIC_OPTIONS, "doppler", "antennas", "gain_per_chip"}


def single_user_ber(code: Code, channel: Channel, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """The mean over users of the BER with no other user, for BPSK or QPSK: no detector does better.

    In multipath it is that of a precoded user, averaged over a fixed sample of taps.
    """
    ebn0 = 10 ** (np.atleast_1d(np.asarray(ebn0_db, float)) / 10)
    energies = np.abs(code.matrix * 1.0) ** 2 / code.bit_energy
    powers = energies.sum(axis=0)
    if channel.name == "multipath":
        draws = min(_MULTIPATH_GAINS, _MULTIPATH_ENTRIES // code.chips**2)
        bits = np.zeros((-(-draws // code.users), code.users), np.uint8)
        precoded = Channel("multipath", tap_powers_db=channel.tap_powers_db)
        _, gains = precoded.transmit(code, bits, seed=0)
        assert gains is not None
        powers = powers * np.abs(gains) ** 2
    if channel.name == "rayleigh":
        # Craig's form of Q is an integral of exponentials, and each branch's fading averages one.
        branches = energies if channel.gain_per_chip else powers[None]
        snr, counts = np.unique(branches.T, axis=0, return_counts=True)
        nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
        rates = snr[..., None] / np.sin((nodes + 1) * np.pi / 4) ** 2
        means = (np.exp(-channel.antennas * np.log1p(each * rates).sum(axis=1)) for each in ebn0)
        return np.array([counts @ mean @ weights for mean in means]) / 4 / code.users
    return np.array([np.mean(erfc(np.sqrt(each * powers))) / 2 for each in ebn0])


def limit_db(trial: Trial) -> float:
    """As `coding.limit_db`, for a receiver that knows the gains, and users who all send."""
    code, modulation = check_linear(trial.case.code), trial.case.modulation
    channel = replace(trial.case.channel, block_symbols=1, doppler=0.0, estimate_error=0.0)
    shape = -(-_LIMIT_GAINS // code.users), code.users * code.points(modulation).bits
    _, gains = channel.transmit(code, np.zeros(shape, np.uint8), 0, modulation=modulation)
    if gains is not None and channel.name == "awgn":
        gains = gains[:1]
    return coding.limit_db(code, trial.codec.rate, modulation=modulation, gains=gains)

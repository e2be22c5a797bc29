# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user would get with the channel to itself."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc

from ..channels.channel import BASIC_OPTIONS, Channel
from ..codes import Code

_MULTIPATH_GAINS = 100_000
_MULTIPATH_ENTRIES = 2**25  # each gain takes the inverse of an L x L matrix


def has_bound(channel: Channel) -> bool:
    """Whether `single_user_ber` knows this channel."""
    return set(channel.options) <= {*BASIC_OPTIONS, "doppler"}


def single_user_ber(code: Code, channel: Channel, ebn0_db: ArrayLike) -> NDArray[np.float64]:
    """The mean over users of the BER with no other user: no detector does better.

    In multipath it is that of a precoded user, averaged over a fixed sample of taps.
    """
    ebn0 = 10 ** (np.atleast_1d(np.asarray(ebn0_db, float)) / 10)
    powers = np.sum(np.abs(code.matrix * 1.0) ** 2, axis=0) / code.bit_energy
    if channel.name == "multipath":
        draws = min(_MULTIPATH_GAINS, _MULTIPATH_ENTRIES // code.chips**2)
        bits = np.zeros((-(-draws // code.users), code.users), np.uint8)
        precoded = Channel("multipath", tap_powers_db=channel.tap_powers_db)
        _, gains = precoded.transmit(code, bits, seed=0)
        assert gains is not None
        powers = powers * np.abs(gains) ** 2
    if channel.name == "rayleigh":
        snr = np.outer(ebn0, powers)  # (1 - sqrt(snr / (1 + snr))) / 2, without the cancellation
        return np.mean(0.5 / (1 + snr + np.sqrt(snr * (1 + snr))), axis=1)
    return np.array([np.mean(erfc(np.sqrt(each * powers))) / 2 for each in ebn0])

# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds on a plot: one user alone, and the limits of coding."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc

from .. import coding
from ..channels.channel import BASIC_OPTIONS, Channel
from ..codes import Code
from .cases import Case
from .trials import trial_for

_ANGLES = 64  # the nodes of a Gauss-Legendre rule
_LIMIT_GAINS = 2**13  # in the sample of fading behind `limit_db`
_MULTIPATH_GAINS = 100_000  # in the sample behind `single_user_ber`
_MULTIPATH_ENTRIES = 2**25  # each gain takes the inverse of an L x L matrix
_OUTAGE_FADES = 2**19  # of users, in the sample behind `single_user_outage`
_OUTAGE_ENTRIES = 2**22  # of all their gains
_FEWEST_OUTAGES = 100  # in that sample, for a scatter of 10%
_ERGODIC_FADES = 32  # in a word. Its capacity in Rayleigh fading then scatters by about 1 dB.


def knows_single_user(case: Case) -> bool:
    """Whether `single_user_ber` holds for this case."""
    return (
        isinstance(case.code, Code)
        and not case.channel.has_only_taps
        and case.modulation in ("bpsk", "qpsk")
        and set(case.options) <= {"max_tries", "sampling", "modulation"}
        and set(case.channel.options) <= {*BASIC_OPTIONS, "doppler", "antennas", "gain_per_chip"}
    )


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


def limit_db(case: Case) -> float | None:
    """As `coding.limit_db`, for a receiver that knows the gains, and users who all send.

    None where it does not hold, as when a word meets too few fades to average them.
    """
    code, channel, trial = case.code, case.channel, trial_for(case)
    if not isinstance(code, Code) or case.activity is not None:
        return None
    if channel.is_own or channel.has_only_taps or channel.has_echoes:
        return None
    if channel.name != "awgn" and _fades_in_a_word(case) < _ERGODIC_FADES:
        return None
    gains = _gains(case, 1 if channel.name == "awgn" else -(-_LIMIT_GAINS // code.users))
    return coding.limit_db(code, trial.codec.rate, modulation=case.modulation, gains=gains)


def single_user_outage(case: Case, ebn0_db: ArrayLike) -> NDArray[np.float64] | None:
    """The chance that the fades of a word leave a user alone less capacity than its rate.

    No long code has a lower FER. The capacity is that of Gaussian inputs on the modulation's axes.
    It is from a fixed sample of gains: NaN where that has too few outages, and None for a channel
    without block fading.
    """
    code, channel, trial = case.code, case.channel, trial_for(case)
    if not isinstance(code, Code) or channel.name == "awgn" or channel.is_own or channel.doppler:
        return None
    fades = np.arange(trial.frame_symbols) // channel.fade_symbols(trial.frame_symbols)
    has_taps = channel.has_only_taps or channel.has_echoes
    if case.stagger > 1 or fades[-1] + 1 >= (2 if has_taps else _ERGODIC_FADES):
        return None
    powers, shares = _through_taps(case, code) if has_taps else _through_gains(case, code, fades)
    points = code.points(case.modulation)
    rate = points.bits * trial.codec.rate / points.axes  # in bits for each real dimension
    counts = np.array(
        [
            np.count_nonzero(np.einsum("f,wfk->wk", shares, np.log2(1 + snr * powers)) < 2 * rate)
            for snr in (2 * rate * 10 ** (np.atleast_1d(ebn0_db) / 10)).tolist()
        ]
    )
    return np.where(counts < _FEWEST_OUTAGES, np.nan, counts / len(powers) / code.users)


def _through_gains(case: Case, code: Code, fades: NDArray[np.intp]) -> tuple[Any, Any]:
    """The power of a symbol, (words, fades, K), and each fade's share of the word."""
    shares = np.bincount(fades) / len(fades)
    words = max(1, _sample_size(code, case.channel.entries(code)) // len(shares))
    gains = _gains(case, words * len(shares))
    gains = np.abs(np.expand_dims(gains, {2: (1, 2), 3: (2,)}.get(gains.ndim, ()))) ** 2
    energies = np.abs(code.matrix * 1.0) ** 2 / code.bit_energy
    powers = np.einsum("...lk,lk->...k", gains.sum(axis=1), energies)
    return powers.reshape(words, len(shares), code.users).astype(np.float32), shares


def _through_taps(case: Case, code: Code) -> tuple[Any, Any]:
    """The same for taps that hold for a word. A symbol's echoes do not disturb the next.

    On subcarriers, each place of a symbol in the band is a fade.
    """
    channel = replace(case.channel, block_symbols=1, carrier_offset=0.0)
    bins = channel.subcarriers or code.chips + channel.paths - 1
    silence = np.zeros((_sample_size(code, channel.antennas * code.users * bins), code.users, 1))
    taps = channel.apply(silence, 0, symbol_chips=code.chips)[1][:, 0]
    response = np.sum(np.abs(np.fft.fft(taps, bins)) ** 2, axis=1) / code.bit_energy
    if not channel.subcarriers:
        spectra = np.abs(np.fft.fft(code.matrix.T, bins)) ** 2 / bins
        return np.sum(response * spectra, axis=2)[:, None], np.ones(1)
    starts = np.arange(trial_for(case).frame_symbols) * code.chips % bins
    starts, counts = np.unique(starts, return_counts=True)
    energies = np.abs(code.matrix.T * 1.0) ** 2
    powers = [
        (response[..., (at + np.arange(code.chips)) % bins] * energies).sum(2) for at in starts
    ]
    return np.stack(powers, axis=1), counts / counts.sum()


def _sample_size(code: Code, entries: int) -> int:
    return max(1, min(_OUTAGE_FADES // code.users, _OUTAGE_ENTRIES // entries))


def _fades_in_a_word(case: Case) -> float:
    symbols, channel = trial_for(case).frame_symbols, case.channel
    blocks = symbols / channel.fade_symbols(symbols)
    # With Doppler, the gain is nearly new after half a period.
    return min(blocks, 2 * channel.doppler * symbols) if channel.doppler else blocks


def _gains(case: Case, fades: int) -> Any:
    """A fixed sample of independent gains, shaped as `detect` takes them."""
    channel = replace(case.channel, block_symbols=1, doppler=0.0, estimate_error=0.0)
    bits = np.zeros((fades, case.code.users * case.code.points(case.modulation).bits), np.uint8)
    return channel.transmit(case.code, bits, 0, modulation=case.modulation)[1]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the preambles of format 2 under other radios' data, at any time and carrier.

A window that lies in a radio's chirp, times the conjugate of that chirp, is a tone wherever it
lies and whatever the carrier. So one FFT searches both. The tone tells only a sum of the two, and
the sync word, which rides on the same chirp, tells them apart.

Times are in chips from the first sample, and frequencies in cycles per chip.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ..formats.format1 import MAX_RADIOS
from ..formats.format2 import SLOT
from ..formats.preamble import (
    CHIRP_CHIPS,
    PREAMBLE_CHIPS,
    PREAMBLE_HEADER_CHIPS,
    SYNC_CHIPS,
    UplinkHeader,
    chirp,
    chirp_rate,
    preamble_sequences,
)
from ..signals import PULSE_CHIPS, MatchedFilter, Samples, power, shifted
from .differential import timing_error

_WINDOW = _native.TONE_WINDOW
HOP = _WINDOW // 2
LOOK_BACK = 2 * HOP
LOOK_AHEAD = HOP + PREAMBLE_HEADER_CHIPS + 2 * PULSE_CHIPS
CARRIER_RANGE = 0.25  # at which the search's filter, which is not retuned, loses 1.5 dB

# In noise each score is exponential with mean 1, and a radio adds the SINR of a chip for each chip.
# A window has 2^17 scores, so noise passes the first test in one window of 500. Then the sync word
# has 2^10 places, and noise passes that once in 400 tries.
_TONE_THRESHOLD = 18
_SYNC_THRESHOLD = 13
_CARRIER_BINS = 512  # for the preamble's 28 slots; one is 3e-5 of the chip rate
_FAINT = 1e-17  # whose square a float still holds

# A spectrum that is inverted turns each chirp into its conjugate.
_CHIRPS = [chirp(radio, np.arange(_WINDOW)) for radio in range(MAX_RADIOS)]
_REFERENCES = np.array([each for sent in _CHIRPS for each in (sent.conj(), sent)])


class UplinkAcquisition(NamedTuple):
    """A preamble that was found or predicted, and its header."""

    radio: int
    header: UplinkHeader
    time: float
    frequency: float
    amplitude: float
    inverted: bool


def acquire(
    matched: MatchedFilter, samples: Samples, windows: int, radios: int
) -> list[UplinkAcquisition]:
    """The preambles of the first `radios` radios whose chirps best fill one of `windows` windows,
    which lie HOP apart from LOOK_BACK on."""
    chips = LOOK_BACK + (windows + 1) * HOP + PREAMBLE_CHIPS
    halves = np.array([matched.read(samples, chips, start) for start in (0, 0.5)])
    level = np.abs(halves.view(np.float32)).max()
    if level < _FAINT:
        return []
    halves *= 1 / level
    # One more window each side tells whether a chirp fills that one better.
    tones = [
        _native.strongest_tones(half[HOP : (windows + 4) * HOP], HOP, _REFERENCES[: 2 * radios])
        for half in halves
    ]
    powers, frequencies = np.moveaxis(np.array(tones), 1, 0)
    energies = power(halves[0, HOP : (windows + 4) * HOP]).reshape(-1, HOP).sum(axis=1)
    best = powers.max(axis=0)
    found = best[1:-1] > _TONE_THRESHOLD * (energies[1:-2] + energies[2:-1] + 1e-12)[:, None]
    found &= (best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:])

    acquisitions = []
    for window, reference in np.argwhere(found).tolist():
        radio, inverted = divmod(reference, 2)
        half = int(powers[:, window + 1, reference].argmax())
        near, tone = halves[half, window * HOP :], float(frequencies[half, window + 1, reference])
        if inverted:
            near, tone = near[: 2 * LOOK_BACK + PREAMBLE_CHIPS].conj(), -tone
        start = _chirp_start(near, radio, tone)
        if start is None:
            continue
        time = LOOK_BACK + window * HOP + start + half / 2
        frequency = math.remainder(tone + chirp_rate(radio) * start, 1) * (-1 if inverted else 1)
        if acquired := _read_header(matched, samples, radio, time, frequency, bool(inverted)):
            acquisitions.append(acquired)
    return acquisitions


def _chirp_start(chips: Samples, radio: int, tone: float) -> int | None:
    """Where the chirp starts, counted from the window at LOOK_BACK in which it made `tone`."""
    earliest = _WINDOW - CHIRP_CHIPS - HOP
    places = np.arange(earliest + CHIRP_CHIPS, HOP + PREAMBLE_CHIPS)
    plain = shifted(chips[LOOK_BACK + places] * chirp(radio, places).conj(), -tone)
    scores = power(np.correlate(plain, preamble_sequences(radio).sync))
    if scores.max() <= _SYNC_THRESHOLD * SYNC_CHIPS * power(plain).mean():
        return None
    return earliest + int(scores.argmax())


def _read_header(
    matched: MatchedFilter,
    samples: Samples,
    radio: int,
    time: float,
    frequency: float,
    inverted: bool,
) -> UplinkAcquisition | None:
    skipped = math.floor(time) - PULSE_CHIPS
    samples, time = samples[skipped * matched.sps :], time - skipped
    sequences = preamble_sequences(radio)
    preamble = sequences.scrambler[:PREAMBLE_CHIPS]
    preamble = preamble if inverted else preamble.conj()

    def despread(frequency: float, time: float) -> Samples:
        return matched.read(samples, PREAMBLE_CHIPS, time, 0, frequency) * preamble

    # Chips tell a frequency only to within the chip rate.
    aliases = (frequency, frequency - 1, frequency + 1)[: 1 if matched.sps == 2 else 3]
    slots = np.array([despread(alias, time).reshape(-1, SLOT).mean(axis=1) for alias in aliases])
    spectra = np.abs(np.fft.fft(slots, _CARRIER_BINS)) / slots.shape[1]
    alias, peak = np.unravel_index(spectra.argmax(), spectra.shape)
    frequency = aliases[alias] + np.fft.fftfreq(_CARRIER_BINS, SLOT)[peak]
    time += float(timing_error(*(despread(frequency, time + lag).sum() for lag in (-0.5, 0.5))))

    amplitude, grid = float(spectra.max()), (matched.bank, matched.sps, time, 0, frequency)
    path = _native.radio_path(*grid, amplitude, inverted, sequences.pilots)
    path.read(samples, PREAMBLE_HEADER_CHIPS)
    path.fit_gains(sequences.known_chips(None), 0, PREAMBLE_HEADER_CHIPS)
    equalised, noise_vars = path.equalised()
    places = sequences.header_places
    signs = (equalised[places] * sequences.scrambler[places].conj()).real
    header = UplinkHeader.from_llrs(2 * signs / noise_vars[places // SLOT])
    if header is None:
        return None
    return UplinkAcquisition(radio, header, skipped + time, path.carrier, amplitude, inverted)

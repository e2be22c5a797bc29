# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the preambles of format 2 under other radios' data, at any time and carrier.

A window that lies in a radio's chirp, times the conjugate of that chirp, is a tone wherever it
lies and whatever the carrier. So one FFT searches both. The tone tells only a sum of the two, and
the sync word, which rides on the same chirp, tells them apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import _native
from ..formats.in_step import ProbeHeader, header_of
from ..formats.layout import MAX_RADIOS, SLOT
from ..formats.preamble import (
    CHIRP_CHIPS,
    FIELD_SIGNS,
    PREAMBLE_CHIPS,
    SYNC_CHIPS,
    chirp,
    chirp_rate,
    decode_fields,
    preamble_sequences,
)
from ..reception.equalising import equalise
from ..reception.tracking import Clock, Known, RadioPath
from ..signals import MatchedFilter, Samples, correlate, power, shifted
from .common import LOOK_BACK, SEGMENT, Acquisition, timing_error

_WINDOW = _native.TONE_WINDOW
_HOP = _WINDOW // 2
_WINDOWS = SEGMENT // _HOP
CARRIER_RANGE = 0.25  # at which the search's filter, which is not retuned, loses 1.5 dB

# In noise each score is exponential with mean 1, and a path adds the SINR of a chip for each chip.
# A window has 2^17 scores, so noise passes the first test in one window of 500, and the lower one
# in 25. Then the sync word has 2^10 places, and noise passes that once in 400 tries.
_TONE_THRESHOLD, _WEAK_TONE_THRESHOLD = 18, 15
_SYNC_THRESHOLD = 13
# A weak tone must have other paths near it: their 80 scores must pass 4.5 deviations of noise.
_DELAYS = np.r_[-40:0, 1:41]
_ENERGY_THRESHOLD = 120
_PATH_THRESHOLD = 7  # which noise passes at one delay in 1,000
_MOST_PATHS = 12  # whose sync words are added
_CARRIER_BINS = 512  # for the preamble's 28 slots; one is 3e-5 of the chip rate
_FAINT = 1e-17  # whose square a float still holds

# A spectrum that is inverted turns each chirp into its conjugate.
_CHIRPS = [chirp(radio, np.arange(_WINDOW)) for radio in range(MAX_RADIOS)]
_REFERENCES = np.array([each for sent in _CHIRPS for each in (sent.conj(), sent)])


class _Candidate(NamedTuple):
    radio: int
    time: float
    frequency: float
    inverted: bool


def acquire(matched: MatchedFilter, samples: Samples, radios: int) -> list[Acquisition]:
    """The preambles of the first `radios` radios whose chirps best fill a window of the segment."""
    found = (
        _read_header(matched, samples, *_refined(matched, row, candidate))
        for row in samples
        for candidate in _candidates(matched, row, radios)
    )
    return [acquired for acquired in found if acquired]


def confirm(matched: MatchedFilter, samples: Samples, predicted: Acquisition) -> Acquisition | None:
    """With its own header, if a burst is where it was predicted."""
    place = _Candidate(predicted.radio, predicted.time, predicted.frequency, predicted.inverted)
    found = _read_header(matched, samples, place, predicted.amplitude)
    return found and predicted._replace(header=found.header, amplitude=found.amplitude)


def _candidates(matched: MatchedFilter, samples: Samples, radios: int) -> Iterator[_Candidate]:
    chips = LOOK_BACK + SEGMENT + _HOP + PREAMBLE_CHIPS
    halves = np.array([matched.read(samples, chips, start) for start in (0, 0.5)])
    level = np.abs(halves.view(np.float32)).max()
    if level < _FAINT:
        return
    halves *= 1 / level
    # One more window each side tells whether a chirp fills that one better.
    windows = halves[:, _HOP : (_WINDOWS + 4) * _HOP]
    tones = [_native.strongest_tones(half, _HOP, _REFERENCES[: 2 * radios]) for half in windows]
    powers, frequencies = np.moveaxis(np.array(tones), 1, 0)
    energies = power(windows[0]).reshape(-1, _HOP).sum(axis=1)
    best = powers.max(axis=0)
    found = best[1:-1] > _WEAK_TONE_THRESHOLD * (energies[1:-2] + energies[2:-1] + 1e-12)[:, None]
    found &= (best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:])

    for window, reference in np.argwhere(found).tolist():
        radio, inverted = divmod(reference, 2)
        half = int(powers[:, window + 1, reference].argmax())
        near, tone = halves[half, window * _HOP :], float(frequencies[half, window + 1, reference])
        if inverted:
            near, tone = near[: 2 * LOOK_BACK + PREAMBLE_CHIPS].conj(), -tone
        if (start := _chirp_start(near, radio, tone)) is not None:
            time = LOOK_BACK + window * _HOP + start + half / 2
            frequency = math.remainder(tone + chirp_rate(radio) * start, 1)
            yield _Candidate(radio, time, -frequency if inverted else frequency, bool(inverted))


def _paths(window: Samples, radio: int, tone: float) -> list[int]:
    """The delays of the strongest paths after the one that made `tone`, which comes first. Each
    makes a tone of its own. There are none if all together are too weak."""
    size = 4 * _WINDOW
    plain = window * _CHIRPS[radio].conj()
    bins = np.rint((tone - chirp_rate(radio) * np.r_[0, _DELAYS]) * size).astype(int) % size
    scores = power(np.fft.fft(plain, size)[bins]) / (power(plain).sum() + 1e-30)
    others = scores[1:]
    if scores[0] < _TONE_THRESHOLD and others.sum() < _ENERGY_THRESHOLD:
        return []
    strongest = np.argsort(-others)[: _MOST_PATHS - 1]
    return [0, *_DELAYS[strongest[others[strongest] > _PATH_THRESHOLD]].tolist()]


def _chirp_start(chips: Samples, radio: int, tone: float) -> int | None:
    """Where the chirp starts, counted from the window at LOOK_BACK in which it made `tone`. The
    paths' tones there tell their gains, by which their sync words are added."""
    delays = _paths(chips[LOOK_BACK:][:_WINDOW], radio, tone)
    if not delays:
        return None
    earliest, end = _WINDOW - CHIRP_CHIPS - _HOP, _HOP + PREAMBLE_CHIPS
    places = np.arange(end + _DELAYS[-1])
    plain, sync = (
        chips[LOOK_BACK + places] * chirp(radio, places).conj(),
        preamble_sequences(radio).sync,
    )
    sums, energy = np.zeros(end - earliest - PREAMBLE_CHIPS + 1, np.complex64), 0.0
    for delay in delays:
        steady = shifted(plain, chirp_rate(radio) * delay - tone)
        gain = steady[:_WINDOW].sum()
        sums += gain.conj() * correlate(
            steady[earliest + CHIRP_CHIPS + delay : end + delay], sync.conj()
        )
        energy += float(abs(gain)) ** 2
    scores = power(sums)
    if scores.max() <= _SYNC_THRESHOLD * SYNC_CHIPS * energy * power(plain).mean():
        return None
    return earliest + int(scores.argmax())


def _refined(
    matched: MatchedFilter, samples: Samples, rough: _Candidate
) -> tuple[_Candidate, float]:
    """From the whole preamble, and with its amplitude."""
    preamble = preamble_sequences(rough.radio).scrambler[:PREAMBLE_CHIPS]
    preamble = preamble if rough.inverted else preamble.conj()

    def despread(frequency: float, lag: float = 0) -> Samples:
        return matched.read(samples, PREAMBLE_CHIPS, rough.time + lag, 0, frequency) * preamble

    # Chips tell a frequency only to within the chip rate.
    aliases = [rough.frequency + shift for shift in (0, -1, 1)[: 1 if matched.sps == 2 else 3]]
    slots = np.array([despread(alias).reshape(-1, SLOT).mean(axis=1) for alias in aliases])
    spectra = np.abs(np.fft.fft(slots, _CARRIER_BINS)) / slots.shape[1]
    alias, peak = np.unravel_index(spectra.argmax(), spectra.shape)
    frequency = aliases[alias] + np.fft.fftfreq(_CARRIER_BINS, SLOT)[peak]
    late = float(timing_error(despread(frequency, -0.5).sum(), despread(frequency, 0.5).sum()))
    return rough._replace(time=rough.time + late, frequency=frequency), float(spectra.max())


def _read_header(
    matched: MatchedFilter, samples: Samples, place: _Candidate, amplitude: float
) -> Acquisition | None:
    """From all paths and antennas."""
    sequences = preamble_sequences(place.radio)
    known = Known(sequences.known_chips(None), 1, PREAMBLE_CHIPS)
    signal = place.frequency, amplitude, place.inverted
    path = RadioPath(matched, Clock(place.time, 0), *signal, sequences.pilots, len(samples))
    path.estimate(samples, known)
    path.fit_echoes(samples, known)
    if not path.present:
        return None
    equalised, places = equalise(path, known), sequences.header_places
    signs = (equalised.chips[places] * sequences.scrambler[places].conj()).real
    llrs = 2 * signs / equalised.noise_vars[places // SLOT]
    (fields,) = decode_fields(llrs.reshape(1, -1, FIELD_SIGNS).sum(axis=1))
    if fields is None:
        return None
    header = header_of(fields)
    radio = header.radio if isinstance(header, ProbeHeader) else place.radio
    level = amplitude * path.level
    return Acquisition(radio, header, place.time, path.carrier, level, place.inverted)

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
    CHIRP_PERIOD,
    FIELD_SIGNS,
    PREAMBLE_CHIPS,
    SYNC_CHIPS,
    Sequences,
    chirp,
    chirp_rate,
    decode_fields,
    preamble_sequences,
)
from ..reception.equalising import equalise
from ..reception.tracking import Clock, Known, RadioPath
from ..signals import MatchedFilter, Samples, correlate, mean_power, power, shifted
from .common import FILTERED_FROM, SEGMENT, Acquisition, Filtered, timing_error

_WINDOW, _STEPS = _native.TONE_WINDOW, _native.TONE_STEPS
_HOP = _WINDOW // 2
_WINDOWS = SEGMENT // _HOP
CARRIER_RANGE = 0.25  # at which the search's filter, which is not retuned, loses 1.5 dB

# In noise each score is exponential with mean 1, and a path adds the SINR of a chip for each chip.
# A window has 2^17 scores, so noise passes the first test in one window of 500, and the lower one
# in 25. Then the sync word has 2^10 places, and noise passes that once in 400 tries.
_TONE_THRESHOLD, _WEAK_TONE_THRESHOLD = 18, 15
_SYNC_THRESHOLD = 13
# A weak tone must have other paths near it: their 80 scores must pass 4.5 deviations of noise.
_DELAYS = np.r_[0, -40:0, 1:41]
_ENERGY_THRESHOLD = 120
_PATH_THRESHOLD = 7  # which noise passes at one delay in 1,000
_MOST_PATHS = 12  # whose sync words are added
_CARRIER_BINS = 512  # for the preamble's 28 slots; one is 3e-5 of the chip rate
_FAINT = 1e-17  # whose square a float still holds

# A spectrum that is inverted turns each chirp into its conjugate.
_CHIRPS = [chirp(radio, np.arange(CHIRP_PERIOD)) for radio in range(MAX_RADIOS)]
_TONES = _native.tone_search(np.array([each for sent in _CHIRPS for each in (sent.conj(), sent)]))


class _Tone(NamedTuple):
    power: float
    half: int  # of a chip, by which the filter was read later
    window: int  # which starts so many hops after FILTERED_FROM
    reference: int
    step: int  # its frequency, against a chirp that starts at FILTERED_FROM


class _Candidate(NamedTuple):
    radio: int
    time: float
    frequency: float
    inverted: bool


def acquire(samples: Samples, antenna: Filtered, radios: int) -> list[Acquisition]:
    """The preambles of the first `radios` radios whose chirps best fill a window of the segment,
    at one antenna. Their headers are read from the `samples` of all."""
    matched = antenna.matched
    found = (
        _read_header(matched, samples, *_refined(matched, antenna.samples, candidate))
        for tone in _strongest_tones(antenna, radios)
        if (candidate := _locate(antenna, tone))
    )
    return [acquired for acquired in found if acquired]


def confirm(matched: MatchedFilter, samples: Samples, predicted: Acquisition) -> Acquisition | None:
    """With its own header, if a burst is where it was predicted."""
    place = _Candidate(predicted.radio, predicted.time, predicted.frequency, predicted.inverted)
    found = _read_header(matched, samples, place, predicted.amplitude)
    return found and predicted._replace(header=found.header, amplitude=found.amplitude)


def _strongest_tones(antenna: Filtered, radios: int) -> Iterator[_Tone]:
    """One more window each side of the segment tells whether a chirp fills that one better."""
    if antenna.scale > 1 / _FAINT:
        return
    tones = sorted(
        _Tone(level, half, window, reference, step)
        for half, chips in enumerate(antenna.halves)
        for window, reference, step, level in _TONES.find(chips, 2 * radios, _WEAK_TONE_THRESHOLD)
    )
    best = {(tone.window, tone.reference): tone for tone in tones}
    for (window, reference), tone in sorted(best.items()):
        near = (best.get((window + side, reference), tone) for side in (-1, 1))
        if 0 < window <= _WINDOWS and max(near) <= tone:
            yield tone


def _locate(antenna: Filtered, tone: _Tone) -> _Candidate | None:
    """The preamble that made this tone, if its sync word follows."""
    delays = _paths(antenna.halves[tone.half], tone)
    if not delays:
        return None
    (radio, inverted), first = divmod(tone.reference, 2), tone.window * _HOP
    time, sign = FILTERED_FROM + first + tone.half / 2, -1 if inverted else 1
    count = _HOP + PREAMBLE_CHIPS + _DELAYS[-1]
    chips = antenna.matched.read(antenna.samples, count, time) * np.float32(antenna.scale)
    # Against a chirp that starts with the window.
    frequency = (sign * tone.step / _STEPS + chirp_rate(radio) * first) % 1
    start = _chirp_start(chips.conj() if inverted else chips, radio, frequency, delays)
    if start is None:
        return None
    carrier = sign * math.remainder(frequency + chirp_rate(radio) * start, 1)
    return _Candidate(radio, time + start, carrier, bool(inverted))


def _paths(chips: Samples, tone: _Tone) -> list[int]:
    """The delays of the strongest paths after the one that made `tone`, which comes first. Each
    makes a tone of its own. There are none if all together are too weak."""
    radio, inverted = divmod(tone.reference, 2)
    shifts = (1 if inverted else -1) * chirp_rate(radio) * _STEPS * _DELAYS
    steps = (np.rint(tone.step + shifts) % _STEPS).astype(np.uintp)
    energy = _WINDOW * mean_power(chips[tone.window * _HOP :][:_WINDOW]) + 1e-30
    scores = _TONES.powers_at(chips, tone.window, tone.reference, steps) / energy
    if scores[0] < _TONE_THRESHOLD and scores[1:].sum() < _ENERGY_THRESHOLD:
        return []
    strongest = 1 + np.argsort(-scores[1:])[: _MOST_PATHS - 1]
    return [0, *_DELAYS[strongest[scores[strongest] > _PATH_THRESHOLD]].tolist()]


def _chirp_start(chips: Samples, radio: int, tone: float, delays: list[int]) -> int | None:
    """Where the chirp starts, counted from the first window of `chips`, in which it made `tone`.
    The paths' tones there tell their gains, by which their sync words are added."""
    earliest, end = _WINDOW - CHIRP_CHIPS - _HOP, _HOP + PREAMBLE_CHIPS
    plain = chips * np.resize(_CHIRPS[radio], len(chips)).conj()
    sync = preamble_sequences(radio).sync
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
    known = Known(sequences.without_header, 1, PREAMBLE_CHIPS)
    signal = place.frequency, amplitude, place.inverted
    path = RadioPath(matched, Clock(place.time, 0), *signal, sequences.pilots, len(samples))
    path.estimate(samples, known)
    fields = _header_fields(path, known, sequences)
    if fields is None:  # most headers can be read without the echoes, which take as long again
        path.fit_echoes(samples, known)
        fields = _header_fields(path, known, sequences) if path.has_echoes else None
    if fields is None:
        return None
    header = header_of(fields)
    radio = header.radio if isinstance(header, ProbeHeader) else place.radio
    level = amplitude * path.level
    return Acquisition(radio, header, place.time, path.carrier, level, place.inverted)


def _header_fields(path: RadioPath, known: Known, sequences: Sequences) -> int | None:
    if not path.present:
        return None
    equalised, places = equalise(path, known), sequences.header_places
    signs = (equalised.chips[places] * sequences.scrambler[places].conj()).real
    llrs = 2 * signs / equalised.noise_vars[places // SLOT]
    return decode_fields(llrs.reshape(1, -1, FIELD_SIGNS).sum(axis=1))[0]

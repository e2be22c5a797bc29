# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds other people's signals in one antenna's samples, and blanks them.

Scrambled chips are white and steady. So whatever stands far above them in a few cells of a
short-time spectrum, or for a moment, is not ours. Lengths are in chips, and frequencies in cycles
per chip. What is said to be tuned was tuned on the interferers of tests/room.py.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .. import _native
from .signals import Samples, mean_power, power, shifted

Powers = NDArray[np.float32]

MARGIN = 2048  # at each end of a block: the longest frame, and longer than our own preamble

# A chirp is narrowest in frames of about 1 / sqrt(its rate), and a tone in the longest.
_FRAMES = (MARGIN, 512, 128, 64, 32, 16)
# What a block is surveyed in: frames, their hop, and a threshold over the strongest narrow tile.
# Those were tuned to pass our own signal under any echoes, and to catch a chirp 4 dB weaker.
_SURVEY = ((128, 256, 8), (MARGIN, 8192, 16), (32, 128, 8))
_OVERLAP = 4  # frames over each sample, whose squared Hann windows have a flat sum
_MEDIAN = float(np.log(2))  # of exponential values, over their mean
_MAX_PASSES = 2  # each takes one kind of interferer

# Tiles across our band. Echoes within 40 chips make no peak much narrower than a sixteenth of it.
_NARROW, _WIDE = 16, 2
_THRESHOLD = 20  # over the mean of our own cells, which pass it once in e^20
_SKIRT = 2  # around such a cell, all that is over this is turned down too; tuned
_OWN_CHIRP = 1280  # so what is no longer than this may be ours
_HARMLESS = 0.01  # interference with this share of our own power is left in

_KEYED = 8  # over our own power; a weaker carrier's edges do not show
_STEADY = 128  # over which a keyed carrier's phase is taken to hold, as it does within 500 Hz
_PULSE_CELL = 8
_LASTING = 256  # no burst of ours is loud for less
_PULSE_THRESHOLD = 20  # pilots of format 1 may have 16 times the power of the data


class Spectrogram:
    """Frames of `size` chips that lie `hop` samples apart, with 0 Hz in the middle of each."""

    def __init__(self, samples: Samples, sps: int, size: int, hop: int) -> None:
        self.size, self.hop = size, hop
        self.powers = _transform(size * sps, hop).powers(samples)
        self.band = self.powers[:, size * (sps - 1) // 2 :][:, :size]  # a chip rate wide
        self._span = max(1, MARGIN * sps // hop)  # frames in a tile

    def level(self, tiles: int) -> float:
        """The mean of our own cells where they are strongest, by the medians of tiles."""
        frames = len(self.band) // self._span * self._span
        cells = self.band[-frames:].reshape(-1, self._span, tiles, self.size // tiles)
        cells = cells.swapaxes(1, 2).reshape(-1, cells.shape[1] * cells.shape[3])
        return float(_native.row_medians(cells).max()) / _MEDIAN

    def limits(self, threshold: float) -> Powers:
        """For each frame. A cell must also stand out in its own, which may be in a short burst."""
        return np.maximum(_native.row_medians(self.band) * (_THRESHOLD / _MEDIAN), threshold)


def clean(samples: Samples, sps: int) -> dict[str, float]:
    """Cleans a block in place, and may spoil its margins. Its peak must be near 1.

    Gives the power of each kind of interferer that it took out, over that of the rest in our band.
    """
    removed: dict[str, float] = defaultdict(float)
    for _ in range(_MAX_PASSES):
        if not _is_interfered(samples, sps):
            break
        size, level = _best_frame(samples, sps)
        kind, strength = "carrier", _cancel_keyed_carrier(samples, sps, level)
        if not strength:
            kind, strength = _blank_cells(samples, sps, size, level)
        removed[kind] += strength
    removed["pulses"] = _blank_pulses(samples, sps)
    return {kind: strength for kind, strength in removed.items() if strength}


@cache
def _transform(length: int, hop: int) -> _native.short_time_fft:
    """With Hann's window, of unit energy. Its signs alternate, which moves 0 Hz to the middle."""
    places = np.arange(length)
    window = np.sin(np.pi * places / length) ** 2 * (-1) ** places
    return _native.short_time_fft((window / np.linalg.norm(window)).astype(np.float32), hop)


def _is_interfered(samples: Samples, sps: int) -> bool:
    for size, hop, threshold in _SURVEY:
        peaked = _transform(size * sps, hop * sps).count_peaked(samples, size, _THRESHOLD / _MEDIAN)
        if (peaked - 1) * hop <= _OWN_CHIRP:  # as in nearly every clean block
            continue
        spectra = Spectrogram(samples, sps, size, hop * sps)
        level = spectra.level(_NARROW)
        foreign = spectra.powers > spectra.limits(threshold * level)[:, None]
        lasts = (np.count_nonzero(foreign.any(axis=1)) - 1) * hop > _OWN_CHIRP
        if lasts and spectra.powers[foreign].sum() > _HARMLESS * level * spectra.band.size:
            return True
    return False


def _best_frame(samples: Samples, sps: int) -> tuple[int, float]:
    """The size that leaves the most of our cells clear, or the longest that nearly does; and the
    power that our own samples would have if they were white."""
    surveys = [Spectrogram(samples, sps, size, max(size, 256) * sps) for size in _FRAMES]
    level = min(spectra.level(_WIDE) for spectra in surveys) + 1e-30
    clear = np.array([np.mean(1 / (_SKIRT + spectra.band / level)) for spectra in surveys])
    return _FRAMES[int(np.argmax(clear > 0.99 * clear.max()))], level


def _cancel_keyed_carrier(samples: Samples, sps: int, level: float) -> float:
    """Subtracts a carrier wherever it is on, if that leaves little else but our own signal.

    Blanking would not do, as each of its edges is a click across our whole band.
    """
    envelope = ndimage.uniform_filter1d(np.sqrt(power(samples)), 2 * sps + 1)
    on = envelope > np.percentile(envelope[:: 8 * sps], 99) / 2
    if on.mean() > 0.9:
        return 0
    frequency = int(power(fft.fft(samples)).argmax()) / len(samples)
    cuts = np.diff(on, prepend=False)
    cuts[:: _STEADY * sps] = True
    starts = np.flatnonzero(cuts)
    lengths = np.diff(starts, append=len(on))
    sums = np.add.reduceat(shifted(samples, -frequency), starts)
    carrier = shifted(np.repeat(sums * (on[starts] / lengths).astype("f4"), lengths), frequency)
    own = level / sps
    strength = mean_power(carrier) / own
    if strength < _KEYED * on.mean() or mean_power(samples - carrier) > _SKIRT * own:
        return 0
    samples -= carrier
    return strength


def _blank_cells(samples: Samples, sps: int, size: int, level: float) -> tuple[str, float]:
    """Turns down each patch of cells that holds a foreign one, as a Wiener filter would."""
    spectra = Spectrogram(samples, sps, size, size * sps // _OVERLAP)
    shares = _native.patch_shares(
        spectra.powers, spectra.limits(_THRESHOLD * level), _SKIRT * level
    )
    _transform(size * sps, spectra.hop).subtract(shares, samples)
    samples[: 3 * spectra.hop] = samples[-3 * spectra.hop :] = 0  # where fewer frames overlap
    powers = np.multiply(spectra.powers, shares > 0, out=shares)
    return _kind(powers, size), float(powers.sum()) / (level * spectra.band.size)


def _kind(powers: Powers, size: int) -> str:
    """By where the strongest blanked cell of each frame lies."""
    bins = powers.argmax(axis=1)
    peaks = (bins - powers.shape[1] // 2) / size
    weights = powers[np.arange(len(bins)), bins] + 1e-30
    centre = np.average(peaks, weights=weights)
    if np.average(np.abs(peaks), weights=weights) > 0.675:  # the edge of our band
        return "neighbour"
    moves = np.average((peaks - centre) ** 2, weights=weights) > 0.03**2  # half of 125 kHz LoRa's
    return "chirp" if moves and size < MARGIN else "carrier"


def _blank_pulses(samples: Samples, sps: int) -> float:
    """Zeroes the moments that are far louder than any level that lasts."""
    powers = _native.run_energies(samples, _PULSE_CELL * sps)
    middle = powers[len(powers) // 2 :][: _LASTING // _PULSE_CELL]
    if powers.max() <= _PULSE_THRESHOLD * middle.min():  # a level that lasts, if not the highest
        return 0
    smooth = powers.reshape(-1, 4).mean(axis=1)
    level = float(ndimage.minimum_filter1d(smooth, _LASTING // _PULSE_CELL // 4, mode="wrap").max())
    loud = powers > _PULSE_THRESHOLD * level
    loud[: MARGIN // _PULSE_CELL] = loud[-MARGIN // _PULSE_CELL :] = False  # may begin a burst
    if not (level and loud.any()):
        return 0
    loud |= (np.roll(loud, 1) | np.roll(loud, -1)) & (powers > _SKIRT * level)
    samples.reshape(len(powers), -1)[loud] = 0
    return float(powers[loud].sum()) / (level * len(powers))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the likely causes of lost bursts, from the samples as they came."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals import HUGE_SAMPLE, Samples, power
from .sampling import Sampling, hertz

_SEGMENT = 2**17  # samples
_TONE_BINS = 1024  # few enough that a tone may wander a little
_LEAST = 4 * _TONE_BINS  # samples
_NOT_FLOATS = 0.001  # the share of huge values or NaN that shows another format
_CLIPPED = 0.005  # Gaussian noise that is clipped so often is distorted by -32 dB
_FEW_STEPS = 8  # of a converter; with fewer, its own noise is within 15 dB of the signal
_TONE = 0.1  # of the power
_LINE = 30  # times the spectrum's median nearby, which noise reaches once in 2^30 bins
_WIDTH_ERROR = 0.4  # in the log of the signal's width: a factor of 1.5, short of a harmonic's 2
_SAME_RATE = 300e-6  # the receiver follows a clock to 200 ppm


class Diagnosis:
    """Keeps a stream's start, and the loudest segment of any antenna, where bursts should be."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling
        self._start = b""
        self._pieces: list[Samples] = []
        self._count = 0
        self._loudest: Samples = np.zeros(0, np.complex64)
        self._energy = -1.0

    def add(self, piece: Samples) -> Samples:
        """Returns the piece, so that it can be mapped over a stream."""
        self._start = self._start or piece[:64].T.tobytes()
        if len(piece):
            self._pieces.append(piece)
            self._count += len(piece)
        if self._count >= _SEGMENT:
            self._end_segment()
        return piece

    def causes(self, *, some_decoded: bool) -> list[str]:
        """At a wrong rate, nothing would have been decoded."""
        self._end_segment()
        if b"rx_rate" in self._start or b"rx_time" in self._start:
            return [
                "the samples have a File Meta Sink's headers among them: record with a File Sink, "
                "or turn its Detached option on"
            ]
        if len(self._loudest) < _LEAST:
            return [f"only {len(self._loudest)} samples came"]
        parts = self._loudest.view(np.float32)
        if np.mean(~(np.abs(parts) < HUGE_SAMPLE)) > _NOT_FLOATS:
            return ["the samples are not 32-bit floats: give their --format, such as cu8 or cs16"]
        samples = np.nan_to_num(self._loudest).astype(complex)
        if _misread_sign(samples):
            return [
                "the samples look like unsigned ones read as signed, or the reverse: rtl_sdr "
                "writes --format cu8, and hackrf_transfer cs8"
            ]
        tone = self._tone(samples - samples.mean())
        rate = None if some_decoded else self._wrong_rate(samples - samples.mean())
        found = _level(parts, has_tone=bool(tone)), tone, rate
        return [cause for cause in found if cause]

    def _end_segment(self) -> None:
        if self._pieces:
            for segment in np.concatenate(self._pieces).reshape(self._count, -1).T:
                with np.errstate(all="ignore"):
                    energy = float(np.nan_to_num(np.vdot(segment, segment).real, nan=np.inf))
                if energy > self._energy:
                    self._loudest, self._energy = np.ascontiguousarray(segment), energy
        self._pieces, self._count = [], 0

    def _tone(self, samples: NDArray[Any]) -> str | None:
        rows = _rows(samples, _TONE_BINS) * np.hanning(_TONE_BINS)
        spectrum = power(np.fft.fft(rows)).sum(axis=0)
        peak = int(spectrum.argmax())
        # The Hann window's main lobe has five bins. Six more each side give the floor.
        near = spectrum.take(np.arange(peak - 8, peak + 9), mode="wrap")
        tone = near[6:11].sum() - 5 * np.median(near)
        if tone <= _TONE * spectrum.sum():
            return None
        offset = round(np.fft.fftfreq(_TONE_BINS, 1 / self._sampling.rate)[peak], -3)
        return (
            f"a strong tone, {hertz(offset)} from the centre, has {tone / spectrum.sum():.0%} of "
            "the power: move both ends to another frequency"
        )

    def _wrong_rate(self, samples: NDArray[Any]) -> str | None:
        """Shaped chips make the power pulse at their rate, whatever the carrier and the data."""
        spectrum = power(np.fft.rfft(power(samples) * np.hanning(len(samples))))
        rows = spectrum[len(spectrum) % 256 :].reshape(-1, 256)
        lines = (rows / (np.median(rows, axis=1, keepdims=True) + 1e-300)).ravel()
        ratios = len(samples) / np.arange(len(spectrum) % 256, len(spectrum)).clip(1)
        # Only chips that fit the signal's width: its bursts and symbols make lines too.
        lines[~(np.abs(np.log(ratios * _width(samples))) < _WIDTH_ERROR)] = 0
        ratio, given = ratios[lines.argmax()], self._sampling
        if lines.max() < _LINE or abs(ratio / given.ratio - 1) < _SAME_RATE + ratio / len(samples):
            return None
        rate, chip_rate = (
            hertz(float(f"{value:.4g}"), "").replace(" ", "")
            for value in (given.chip_rate * ratio, given.rate / ratio)
        )
        return (
            f"the rate is wrong: the signal has {ratio:.4g} samples a chip, not {given.ratio:.4g}. "
            f"If --rate is right, give --chip-rate {chip_rate}; if the chip rate is, --rate {rate} "
            "with --chip-rate"
        )


def _rows(samples: NDArray[Any], length: int) -> NDArray[Any]:
    return samples[: len(samples) // length * length].reshape(-1, length)


def _width(samples: NDArray[Any]) -> float:
    """Of the signal at half its height over the noise, as a share of the sample rate."""
    spectrum = power(np.fft.fft(_rows(samples, 512))).sum(axis=0)
    floor, top = np.sort(spectrum)[[128, -4]]  # the lower quartile, and the top less a tone
    return float(max(1, np.count_nonzero(spectrum > (floor + top) / 2)) / len(spectrum))


def _misread_sign(samples: NDArray[Any]) -> bool:
    """The wrong sign bit throws small values to the ends of the scale. Unlike clipped samples,
    they are no rougher once it is undone."""
    parts = samples.view(float)
    if not (np.abs(parts).max() <= 1 and np.abs(parts).mean() > 0.5):
        return False

    def smoothness(values: NDArray[Any]) -> float:
        centred = values - values.mean()
        return float(abs(np.vdot(centred[1:], centred[:-1])) / (power(centred).sum() + 1e-300))

    return smoothness((parts % 2 - 1).view(complex)) > smoothness(samples) - 0.02


def _level(parts: NDArray[np.float32], has_tone: bool) -> str | None:
    values, counts = np.unique(parts, return_counts=True)
    clipped = (counts[0] + counts[-1]) / len(parts)
    if len(values) == 1:
        return "the samples are constant: the radio or recorder gave no signal"
    if len(values) < _FEW_STEPS and np.abs(values).max() < 0.1:
        return f"the samples span only {len(values)} steps of the converter: raise the gain"
    if clipped > _CLIPPED and not has_tone:  # a tone dwells at its peaks
        return f"{clipped:.1%} of the samples are clipped: lower the gain, or add attenuation"
    return None

# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels for the receiver's frames, which share no code with it."""

from typing import NamedTuple

import numpy as np
from gnuradio.ud_cdma import noise_variance


class Trial(NamedTuple):
    info: np.ndarray
    heard: np.ndarray
    taps: np.ndarray  # (frames, antennas, K, paths), or with an axis of chips after the frames
    noise_var: float
    active: np.ndarray

    def lost(self, result):
        """For each word that was sent."""
        return ((result.bits != self.info).any(axis=2) | ~result.active)[self.active]


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def rayleigh(rng, frames, antennas, users, powers):
    powers = np.array(powers) / np.sum(powers)
    return normal(rng, frames, antennas, users, len(powers)) * np.sqrt(powers)


def doppler(rng, frames, antennas, users, powers, cycles, steps=512):
    """Clarke's model: 16 rays for each tap, from random directions."""
    rays = np.stack([rayleigh(rng, frames, antennas, users, powers) for _ in range(16)], -1) / 4
    shifts = cycles * np.cos(rng.uniform(0, np.pi, rays.shape))
    times = (np.arange(steps) + 0.5) / steps
    return np.stack([(rays * np.exp(2j * np.pi * shifts * t)).sum(-1) for t in times], 1)


def delays(rng, frames, users, paths, most=0.5):
    """Each user up to `most` chips late, with raised-cosine pulses of roll-off 0.35."""
    t = np.arange(paths) - (paths - 1) // 2 - rng.uniform(0, most, (frames, 1, users, 1))
    return np.sinc(t) * np.cos(0.35 * np.pi * t) / (1 - (0.7 * t) ** 2)


def through(sent, taps, subcarriers=None):
    """(frames, K, length) to (frames, antennas, length)."""
    length = sent.shape[2]
    chips = np.arange(length)
    heard = np.zeros((len(sent), taps.shape[-3], length), np.result_type(sent, taps))
    for delay in range(taps.shape[-1]):
        if subcarriers:
            late = sent * np.exp(-2j * np.pi * delay * chips / subcarriers)
        else:
            late = np.pad(sent, ((0, 0), (0, 0), (delay, 0)))[..., :length]
        if taps.ndim == 4:
            heard = heard + taps[..., delay] @ late
        else:
            now = taps[..., delay][:, chips * taps.shape[1] // length]
            heard = heard + np.einsum("fnak,fkn->fan", now, late)
    return heard


def send(frame, rng, taps, ebn0_db=None, activity=1):
    """A frame for each of the taps. `ebn0_db` is None for no noise."""
    info = rng.integers(0, 2, (len(taps), frame.code.users, frame.info_bits), np.uint8)
    active = rng.random(info.shape[:2]) < activity
    heard = through(frame.chips(info) * active[..., None], taps, frame.layout.subcarriers)
    noise_var = 0
    if ebn0_db is not None:
        rate = frame.codec.rate if frame.codec else 1
        noise_var = noise_variance(frame.code, ebn0_db, modulation=frame.modulation, rate=rate)
    noise = normal(rng, *heard.shape) * np.sqrt(2 * noise_var)
    return Trial(
        info, heard + (noise if np.iscomplexobj(heard) else noise.real), taps, noise_var, active
    )

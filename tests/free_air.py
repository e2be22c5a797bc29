# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that run free, for the tests of format 2. It shares no code with the receiver."""

from dataclasses import dataclass

import air
import numpy as np
from gnuradio.ud_cdma import link

CHIP_RATE = 600e3
CARRIER = 433.92e6
RECEIVER_PPM = 50


def phase_noise(linewidth_hz):
    """A Wiener phase, whose spectral line has this width at half power."""

    def gains(count, rate, rng):
        steps = np.sqrt(2 * np.pi * linewidth_hz / rate) * rng.standard_normal(count)
        return np.exp(1j * steps.cumsum())

    return gains


def rician(doppler_hz, k_factor):
    """Clarke's model: a direct ray, and 32 that are scattered from all round."""

    def gains(count, rate, rng):
        times = np.arange(0, count + 256, 256)
        shifts = doppler_hz / rate * np.cos(rng.uniform(0, 2 * np.pi, 33))
        rays = np.exp(2j * np.pi * (np.outer(times, shifts) + rng.random(33)))
        sums = rays @ np.sqrt(np.r_[k_factor, np.full(32, 1 / 32)] / (k_factor + 1))
        return np.interp(np.arange(count), times, sums)

    return gains


@dataclass
class Radio:
    """One transmitter. What is left as None is drawn at random."""

    number: int
    gain_db: float = 0
    ppm: float | None = None  # of its crystal, for the carrier and the chips alike
    start: float | None = None  # in bursts
    mistuned: float = 0  # in cycles per chip
    echo: complex = 0


def arrival(transmitter, radio, data, rng, fading=None):
    """A radio's bursts of `data`, [burst][user], as the receiver's antenna and clock have them."""
    ppm = (rng.uniform(-20, 20) if radio.ppm is None else radio.ppm) - RECEIVER_PPM
    start = rng.random() if radio.start is None else radio.start
    samples = air.propagate(
        np.concatenate([transmitter.burst(payloads) for payloads in data]),
        gain_db=radio.gain_db,
        phase=rng.uniform(0, 7),
        offset=ppm * 1e-6 * CARRIER / CHIP_RATE + radio.mistuned,
        delay=start * transmitter.format.chips,
        ppm=ppm,
        echo=radio.echo,
        sps=transmitter.sps,
    )
    if fading:
        samples *= fading(len(samples), CHIP_RATE * transmitter.sps, rng)
    return samples.astype("c8")


def digitised(arrived, transmitter, ebn0_db, rng, tone_db=None):
    """With noise, any tone, DC as strong as the signal, and 8 bits.

    Eb is the energy of one user's symbols in a burst, at a gain of 1, over the bits of its payload.
    """
    burst, rms = transmitter.format, np.sqrt(np.mean(np.abs(arrived) ** 2))
    chip_energy = np.sum(transmitter.taps.astype(float) ** 2)
    energy = chip_energy * np.sum(np.abs(burst.code.matrix) ** 2) / burst.code.users
    bit_energy = energy * burst.symbols / (8 * burst.payload_bytes)
    samples = air.noise(len(arrived), np.sqrt(bit_energy / 10 ** (ebn0_db / 10) / 2), rng)
    samples += arrived + rms * np.exp(1j * rng.uniform(0, 7))
    if tone_db is not None:
        turns = rng.uniform(-0.4, 0.4) / transmitter.sps * np.arange(len(samples))
        samples += rms * 10 ** (tone_db / 20) * np.exp(2j * np.pi * turns)
    return air.eight_bits(samples)


def uplink(code, radios, ebn0_db, rng, *, bursts=2, fading=None, tone_db=None, **options):
    """The samples, and the packets in them. `radios` is a number, or a list of `Radio`."""
    radios = list(map(Radio, range(radios))) if isinstance(radios, int) else radios
    options = {"radios": 1 + max(radio.number for radio in radios), "free_running": True} | options
    arrived, sent = np.zeros(0, "c8"), set()
    for radio in radios:
        transmitter = link.Transmitter(code, radio=radio.number, **options)
        size = transmitter.format.payload_bytes
        data = [{user: rng.bytes(size) for user in transmitter.users} for _ in range(bursts)]
        sent |= {(user, n, each[user]) for n, each in enumerate(data) for user in each}
        arrived = air.add(arrived, arrival(transmitter, radio, data, rng, fading))
    return digitised(arrived, transmitter, ebn0_db, rng, tone_db), sent


def packets(bursts):
    return {tuple(packet) for burst in bursts for packet in burst.packets}

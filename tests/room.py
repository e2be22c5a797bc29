# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios that run free in a room: their faults, echoes and other people's signals.

It shares no code with the receiver. What is drawn at random is a function of the generator.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import air
import numpy as np
from gnuradio.ud_cdma import link
from scipy import fft

CHIP_RATE = 600e3
CARRIER = 433.92e6
BAND_EDGE = 1.35 * CHIP_RATE / 2
RECEIVER_PPM = 50


def any_phase(db, rng):
    return np.complex64(10 ** (db / 20) * np.exp(2j * np.pi * rng.random()))


def rms(samples):
    return float(np.sqrt(np.mean(np.abs(samples) ** 2)))


def rotation(turns):
    return np.exp(2j * np.pi * (turns % 1).astype("f4")).astype("c8")


# Fading: functions of (count, rate, rng) that give a gain for each sample.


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


# Paths: functions of rng that give the delays in chips, and the gains.


def echo(db, chips=(0.3, 8)):
    """A direct path, and one at any phase that is so many chips later: a number or a range."""
    return lambda rng: ([0, rng.uniform(*np.broadcast_to(chips, 2))], [1, any_phase(db, rng)])


def exponential(rms_chips):
    """Rayleigh paths, two a chip at random delays, whose mean power falls exponentially."""

    def paths(rng):
        delays = rng.uniform(0, 6 * rms_chips, int(12 * rms_chips) + 1)
        return delays, air.noise(len(delays), 1, rng) * np.exp(-delays / rms_chips / 2)

    return paths


def through(samples, delays, gains, sps):
    """Scaled to keep the energy, so that Eb/N0 is what arrives by all paths together."""
    shifts = np.asarray(delays) * sps
    taps = np.arange(-32, shifts.max() + 33)
    distance = taps[:, None] - shifts
    response = (np.sinc(distance) * np.exp(-((distance / 9) ** 2))) @ np.asarray(gains)
    length = fft.next_fast_len(len(samples) + len(taps))
    arrived = fft.ifft(fft.fft(samples, length) * fft.fft(response.astype("c8"), length))
    arrived = arrived[32 : len(samples) + len(taps) - 32]
    return arrived * np.float32(np.linalg.norm(samples) / np.linalg.norm(arrived))


# Interferers: functions of (count, rate, rng) that give samples. Their `db` is their power while
# they are on, against that of all the radios together.


def tone(db):
    def samples(count, rate, rng):
        turns = rng.uniform(-0.4, 0.4) * CHIP_RATE / rate * np.arange(count)
        return 10 ** (db / 20) * np.exp(2j * np.pi * turns)

    return samples


def chirps(db, bandwidth=125e3, spreading_factor=7):
    """As LoRa: sweeps of 2^SF / bandwidth seconds, each from a random frequency, in our band."""

    def samples(count, rate, rng):
        sweeps = np.arange(count) * (bandwidth / 2**spreading_factor / rate) + rng.random()
        starts = rng.random(int(sweeps[-1]) + 1)[sweeps.astype(int)]
        centre = rng.uniform(-1, 1) * max(0, CHIP_RATE - bandwidth) / 2
        hertz = centre + bandwidth * ((sweeps + starts) % 1 - 0.5)
        return any_phase(db, rng) * rotation(hertz.cumsum() / rate)

    return samples


def keyed_carrier(db, baud=2000):
    """As a remote control: a carrier in our band, switched hard on and off by random bits."""

    def samples(count, rate, rng):
        bits = (np.arange(count) * (baud / rate) + rng.random()).astype(int)
        return tone(db)(count, rate, rng) * rng.integers(0, 2, bits[-1] + 1)[bits]

    return samples


def pulses(db, seconds=20e-6, per_second=1000):
    """As sparks or a radar: noise over the whole band, for a moment at random times."""

    def samples(count, rate, rng):
        starts = rng.integers(0, count, round(count / rate * per_second))
        on = np.zeros(count, bool)
        on[(starts[:, None] + np.arange(round(seconds * rate))) % count] = True
        return air.noise(count, 10 ** (db / 20) / np.sqrt(2), rng) * on

    return samples


def neighbour(db, beyond=200e3, width=200e3):
    """A band of noise on either side, whose near edge is so far beyond the edge of our band."""

    def samples(count, rate, rng):
        length = fft.next_fast_len(count)
        past = rng.choice([-1, 1]) * fft.fftfreq(length, 1 / rate) - BAND_EDGE - beyond
        band = fft.ifft(air.noise(length, 1, rng) * ((past > 0) & (past < width)))[:count]
        return band * (10 ** (db / 20) / rms(band))

    return samples


@dataclass
class Radio:
    """One transmitter. Its `ppm` and `start` are drawn at random unless they are given."""

    number: int
    gain_db: float = 0
    ppm: float | None = None  # of its crystal, for the carrier and the chips alike
    start: float | None = None  # in bursts
    mistuned: float = 0  # in cycles per chip
    echo: complex = 0  # the gain of a path one chip late, which adds to the energy
    paths: Callable | None = None  # drawn anew for each antenna
    image_db: float | None = None  # of its IQ image, against its signal
    leak_db: float | None = None  # of its carrier, likewise
    back_off_db: float | None = None  # of its mean power, below the amplifier's saturation


def with_image(samples, db, rng):
    return samples if db is None else samples + any_phase(db, rng) * samples.conj()


def with_faults(samples, radio, rng):
    """Through a radio's mixer, and an amplifier by Rapp's model with a smoothness of 2."""
    level, samples = rms(samples), with_image(samples, radio.image_db, rng)
    if radio.leak_db is not None:
        samples = samples + level * any_phase(radio.leak_db, rng)
    if radio.back_off_db is not None:
        drive = np.abs(samples) / (level * 10 ** (radio.back_off_db / 20))
        samples = samples / (1 + drive**4) ** 0.25
    return samples


def arrival(transmitter, radio, data, rng, fading=None, receiver_ppm=RECEIVER_PPM):
    """A radio's bursts of `data`, [burst][user], by the direct path and the receiver's clock."""
    ppm = (rng.uniform(-20, 20) if radio.ppm is None else radio.ppm) - receiver_ppm
    start = rng.random() if radio.start is None else radio.start
    bursts = [transmitter.burst(payloads) for payloads in data]
    samples = air.propagate(
        with_faults(np.concatenate(bursts), radio, rng),
        gain_db=radio.gain_db,
        phase=rng.uniform(0, 7),
        offset=ppm * 1e-6 * CARRIER / CHIP_RATE + radio.mistuned,
        delay=start * (len(bursts[0]) // transmitter.sps),
        ppm=ppm,
        echo=radio.echo,
        sps=transmitter.sps,
    )
    if fading:
        samples *= fading(len(samples), CHIP_RATE * transmitter.sps, rng)
    return samples.astype("c8")


def at_antennas(samples, paths, antennas, sps, rng):
    """A list. Each antenna gets the same energy, at a phase and by paths of its own."""
    copies = [samples] + [samples * any_phase(0, rng) for _ in range(antennas - 1)]
    return [through(copy, *paths(rng), sps) for copy in copies] if paths else copies


def noise_deviation(transmitter, ebn0_db):
    """Eb is the energy of one user's symbols in a burst, at a gain of 1, over its data bits."""
    burst = transmitter.format
    chip_energy = np.sum(transmitter.taps.astype(float) ** 2)
    energy = chip_energy * np.sum(np.abs(burst.code.matrix) ** 2) / burst.code.users
    bit_energy = energy * burst.symbols / (8 * burst.payload_bytes)
    return np.sqrt(bit_energy / 10 ** (ebn0_db / 10) / 2)


def digitised(arrived, transmitter, ebn0_db, rng, *, others=0, image_db=None, eight_bits=True):
    """One antenna's samples, with noise, `others`, DC as strong as the signal, and an IQ image."""
    samples = air.noise(len(arrived), noise_deviation(transmitter, ebn0_db), rng)
    samples += arrived + others + rms(arrived) * np.exp(1j * rng.uniform(0, 7))
    samples = with_image(samples, image_db, rng)
    return air.eight_bits(samples) if eight_bits else samples


def uplink(
    code,
    radios,
    ebn0_db,
    rng,
    *,
    bursts=2,
    antennas=1,
    paths=None,
    fading=None,
    interferer=None,
    receiver_ppm=RECEIVER_PPM,
    receiver_image_db=None,
    eight_bits=True,
    **options,
):
    """The samples, (antennas, n) if there are several, and the set of packets in them.

    `radios` is a number, or a list of `Radio`. `paths` is for those that have none of their own.
    Other options go to the transmitters.
    """
    radios = list(map(Radio, range(radios))) if isinstance(radios, int) else radios
    options = {"radios": 1 + max(radio.number for radio in radios), "free_running": True} | options
    arrived, sent = [np.zeros(0, "c8")] * antennas, set()
    for radio in radios:
        transmitter = link.Transmitter(code, radio=radio.number, **options)
        size, sps = transmitter.format.payload_bytes, transmitter.sps
        data = [{user: rng.bytes(size) for user in transmitter.users} for _ in range(bursts)]
        sent |= {(user, n, each[user]) for n, each in enumerate(data) for user in each}
        direct = arrival(transmitter, radio, data, rng, fading, receiver_ppm)
        heard = at_antennas(direct, radio.paths or paths, antennas, sps, rng)
        arrived = list(map(air.add, arrived, heard))
    length, others = max(map(len, arrived)), [0] * antennas
    if interferer:
        level = rms(arrived[0][np.abs(arrived[0]) > 1e-3 * rms(arrived[0])])  # while they send
        wave = level * interferer(length, CHIP_RATE * sps, rng)
        others = at_antennas(wave, None, antennas, sps, rng)
    receiver = {"image_db": receiver_image_db, "eight_bits": eight_bits}
    padded = [np.pad(row, (0, length - len(row))) for row in arrived]
    rows = [
        digitised(row, transmitter, ebn0_db, rng, others=other, **receiver)
        for row, other in zip(padded, others, strict=True)
    ]
    return (rows[0] if antennas == 1 else np.array(rows)), sent


def packets(bursts):
    return {tuple(packet) for burst in bursts for packet in burst.packets}


def duplicates(bursts):
    counts = Counter(tuple(packet) for burst in bursts for packet in burst.packets)
    return sum(counts.values()) - len(counts)


def receive(code, samples, **options):
    """The bursts, and the receiver that has heard them."""
    antennas = {"antennas": len(samples)} if samples.ndim == 2 else {}
    receiver = link.Receiver(code, **{"threads": 1} | antennas | options)
    return receiver.push(samples) + receiver.flush(), receiver

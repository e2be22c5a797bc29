# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio channel for the link's tests. It shares no code with the receiver."""

import csv
from pathlib import Path

import numpy as np
from gnuradio.ud_cdma import link
from scipy import fft, signal

IN_STEP = {"in_step": True, "fec": False}


def ml_ebn0_db(code):
    """Where exact ML has a BER of 1e-3."""
    with (Path(__file__).parent / "data/ml_ber.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["channel"], r["code"]) == ("awgn", code.name)]
    return np.interp(
        3, [-np.log10(float(r["ber"])) for r in rows], [int(r["ebn0_db"]) for r in rows]
    )


def payloads(code, bursts, rng, size=256):
    """[burst][user] random bytes."""
    return [{user: rng.bytes(size) for user in range(code.users)} for _ in range(bursts)]


def send(code, data, *, radios=1, radio=0, **options):
    """One radio's bursts, back to back."""
    transmitter = link.Transmitter(code, radios=radios, radio=radio, **options)
    own = [{user: burst[user] for user in burst if user % radios == radio} for burst in data]
    return np.concatenate([transmitter.burst(burst) for burst in own])


def noise_level(code, ebn0_db, **options):
    """The deviation, per real dimension of a sample, that gives users of gain 1 this Eb/N0.

    Eb is that of one bit of a symbol: a chip has the energy of the transmitter's pulse.
    """
    bit_energy = code.chips * np.sum(
        link.Transmitter(code, **IN_STEP | options).taps.astype(float) ** 2
    )
    return np.sqrt(bit_energy / 10 ** (ebn0_db / 10) / 2)


def resample(samples, delay=0.0, ppm=0.0):
    """The signal `delay` samples later, from a clock `ppm` faster: exact interpolation to four
    times the rate by FFT, then a cubic between those samples."""
    length = fft.next_fast_len(len(samples) + 64)
    fine = signal.resample(
        np.pad(samples.astype("c8"), (32, length - len(samples) - 32)), 4 * length
    )
    count = int(len(samples) / (1 + ppm * 1e-6) + delay)
    at = np.clip(4 * ((np.arange(count) - delay) * (1 + ppm * 1e-6) + 32), 1, len(fine) - 3)
    whole = at.astype(int)
    t = (at - whole).astype("f4")
    return (
        fine[whole - 1] * (-t * (t - 1) * (t - 2) / 6)
        + fine[whole] * ((t + 1) * (t - 1) * (t - 2) / 2)
        + fine[whole + 1] * (-(t + 1) * t * (t - 2) / 2)
        + fine[whole + 2] * ((t + 1) * t * (t - 1) / 6)
    )


def propagate(samples, *, gain_db=0, phase=0, offset=0, delay=0, ppm=0, echo=0, sps=4):
    """`offset` is in cycles per chip, `delay` in chips; `echo` is a gain, one chip later."""
    if echo:
        samples = np.pad(samples, (0, sps)) + echo * np.pad(samples, (sps, 0))
    samples = resample(samples, delay * sps, ppm)
    turns = offset / sps * np.arange(len(samples))
    return samples * 10 ** (gain_db / 20) * np.exp(1j * (phase + 2 * np.pi * turns))


def add(*signals):
    length = max(map(len, signals))
    return sum(np.pad(samples, (0, length - len(samples))) for samples in signals)


def noise(count, deviation, rng):
    return deviation * rng.standard_normal(2 * count, "f4").view("c8")


def eight_bits(samples):
    """As a converter gives them whose gain puts the RMS at a quarter of full scale."""
    parts = (samples * 32 / np.sqrt(np.mean(np.abs(samples) ** 2))).astype("c8").view("f4")
    return np.clip(np.round(parts), -128, 127).view("c8") / 128


def one_radio(code, data, ebn0_db, rng, *, offset, ppm, level=None, echo=0, **options):
    """Everything at once: any start and phase, noise, DC as strong as the signal, and either
    8-bit samples or floats at a `level`."""
    sps, options = options.get("sps", 4), IN_STEP | options
    arrived = propagate(
        send(code, data, **options),
        phase=rng.uniform(0, 7),
        delay=rng.uniform(0, 1000),
        offset=offset,
        ppm=ppm,
        echo=echo,
        sps=sps,
    )
    dc = np.sqrt(np.mean(np.abs(arrived) ** 2)) * np.exp(1j * rng.uniform(0, 7))
    samples = arrived + dc + noise(len(arrived), noise_level(code, ebn0_db, **options), rng)
    return eight_bits(samples) if level is None else (samples * level).astype("c8")


def several_radios(code, data, ebn0_db, rng, radios, **options):
    """`radios` has the arguments of `propagate` for each radio, or None for a silent one."""
    options = IN_STEP | options | {"radios": len(radios)}
    arrived = add(
        *(
            propagate(send(code, data, radio=radio, **options), **path)
            for radio, path in enumerate(radios)
            if path is not None
        )
    )
    return (arrived + noise(len(arrived), noise_level(code, ebn0_db, **options), rng)).astype("c8")


def three_paths(rng, delays, gains_db):
    """Any phases, and carrier offsets within 0.1% of the chip rate round a common one."""
    start, offset, ppm = rng.uniform(1, 500), rng.uniform(-0.2, 0.2), rng.uniform(-50, 50)
    return [
        {
            "gain_db": gain_db,
            "phase": rng.uniform(0, 7),
            "offset": offset + rng.uniform(-0.001, 0.001),
            "delay": start + delay,
            "ppm": ppm,
        }
        for delay, gain_db in zip(delays, gains_db, strict=True)
    ]


def receive(code, samples, **options):
    receiver = link.Receiver(code, **options)
    return receiver.push(samples) + receiver.flush()


def delivered(bursts):
    """[burst][user] bytes."""
    return [{packet.user: packet.data for packet in burst.packets} for burst in bursts]


def bit_errors(bursts, data):
    """Errors and bits in the payloads, as decided before the CRC. A lost burst is an error."""
    assert len(bursts) == len(data)
    errors = bits = 0
    for burst, sent in zip(bursts, data, strict=True):
        for user, payload in sent.items():
            expected = np.unpackbits(np.frombuffer(payload, np.uint8))
            errors += np.count_nonzero(burst.bits[40 : 40 + len(expected), user] != expected)
            bits += len(expected)
    return errors, bits

# SPDX-License-Identifier: GPL-3.0-or-later
"""What each recording format and sample rate costs, in dB against .cf32 at 2.4 MS/s.

One noisy signal at 10 MS/s is cut to each rate by FFT, so all have the same noise in the band. A
BER is turned into dB by the slope between two reference runs.
"""

import json
import tarfile

import air
import numpy as np
import pytest
from gnuradio.ud_cdma import Code, link
from gnuradio.ud_cdma.link.io.recordings import format_of, open_recording
from gnuradio.ud_cdma.link.io.sampling import Sampling
from scipy import fft, signal
from scipy.io import wavfile

CODE, EBN0_DB, CHIP_RATE = Code.standard(8), 9, 600e3
RATES = 2.048e6, 2.4e6, 3e6, 10e6
NAMES = "a.cf32", "a.cs16", "a.cs8", "a.cu8", "a.wav", "a.sigmf"
LENGTH = 300 * 2**13  # at 2.4 MS/s: about a second, and whole at each rate


def arrived(ebn0_db):
    clean = air.propagate(air.send(CODE, [{}] * 31), offset=0.1, ppm=20, delay=100.3)
    fast = signal.resample(np.pad(clean, (0, LENGTH - len(clean))).astype("c8"), LENGTH * 25 // 6)
    level = air.noise_level(CODE, ebn0_db) * np.sqrt(25 / 6)
    return fft.fft(fast + air.noise(len(fast), np.float32(level), np.random.default_rng(1)))


def at_rate(spectrum, rate):
    """With its RMS at a quarter of full scale."""
    half = round(LENGTH * rate / 2.4e6) // 2
    samples = fft.ifft(np.r_[spectrum[:half], spectrum[-half:]])
    return (samples / (4 * samples.std())).astype("c8")


def record(path, samples, rate):
    parts = samples.view("f4")
    shorts = np.round(parts * 2**15).clip(-(2**15), 2**15 - 1).astype("i2")
    if path.suffix == ".wav":
        wavfile.write(path, int(rate), shorts.reshape(-1, 2))
    elif path.suffix == ".sigmf":
        shorts.tofile(path.with_suffix(".sigmf-data"))
        path.with_suffix(".sigmf-meta").write_text(
            json.dumps({"global": {"core:datatype": "ci16"}})
        )
        with tarfile.open(path, "w") as archive:
            for suffix in ".sigmf-data", ".sigmf-meta":
                archive.add(path.with_suffix(suffix), f"a{suffix}")
    else:
        signed = np.round(parts * 128).clip(-128, 127).astype("i1")
        unsigned = np.round(parts * 128 + 127.5).clip(0, 255).astype("u1")
        raw = {".cf32": parts, ".cs16": shorts, ".cs8": signed, ".cu8": unsigned}
        raw[path.suffix].tofile(path)


def ber(path, samples, rate):
    sampling = Sampling(rate, CHIP_RATE)
    receiver = link.Receiver(CODE, sps=sampling.sps)
    record(path, samples, rate)
    with open_recording(path, format_of(path)) as recording:
        for piece in sampling.to_link(receiver.sps).stream(recording):
            receiver.push(piece)
    assert receiver.tally.bursts == 31
    return receiver.tally.filler_errors / receiver.tally.filler_bits


@pytest.mark.slow
def test_no_format_or_rate_costs_a_twentieth_of_a_db(tmp_path):
    spectrum = arrived(EBN0_DB)
    reference = ber(tmp_path / "a.cf32", at_rate(spectrum, 2.4e6), 2.4e6)
    per_db = np.log(
        ber(tmp_path / "a.cf32", at_rate(arrived(EBN0_DB - 1), 2.4e6), 2.4e6) / reference
    )
    print(f"\nBER {reference:.2e} at {EBN0_DB} dB\nMS/s ", *(f"{name[1:]:>7}" for name in NAMES))
    for rate in RATES:
        samples = at_rate(spectrum, rate)
        costs = [np.log(ber(tmp_path / name, samples, rate) / reference) / per_db for name in NAMES]
        print(f"{rate / 1e6:<5}", *(f"{cost:+7.3f}" for cost in costs))
        assert max(costs) < 0.05

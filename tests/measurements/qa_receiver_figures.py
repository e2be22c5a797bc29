# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/receiver.md."""

import tracemalloc

import numpy as np
import pytest
from dispersive import delays, rayleigh, send
from gnuradio.ud_cdma import Code, coding
from gnuradio.ud_cdma.receiver import Frame

pytestmark = pytest.mark.slow

CODE, EQUAL = Code.named("plus-16x33"), [1, 1, 1]


def trials(frame, draw, ebn0_db, frames, activity=1):
    """Ten frames at a time, the same for any Eb/N0."""
    rng = np.random.default_rng(1)
    return (send(frame, rng, draw(rng, 10), ebn0_db, activity) for _ in range(frames // 10))


@pytest.mark.parametrize(
    ("bits", "antennas", "pilot_chips", "ebn0_db", "activity", "most"),
    [(256, 1, 256, 10, 1, 0.03), (160, 2, 128, 5, 1, 0.015), (160, 2, 128, 5, 0.5, 0.03)],
)
def test_frame_error_rates(bits, antennas, pilot_chips, ebn0_db, activity, most):
    frame = Frame(CODE, coding.Convolutional(bits), pilot_chips=pilot_chips, paths=3)
    found, told, errors, stated, false = [], [], [], [], 0
    for trial in trials(
        frame, lambda rng, n: rayleigh(rng, n, antennas, 33, EQUAL), ebn0_db, 300, activity
    ):
        result = frame.receive(trial.heard, activity=activity)
        truth = {"taps": trial.taps, "noise_var": trial.noise_var, "activity": trial.active}
        found.extend(trial.lost(result))
        told.extend(trial.lost(frame.receive(trial.heard, **truth)))
        is_right = (result.bits == trial.info).all(axis=2) & trial.active
        false += np.sum(result.checked & ~is_right) + np.sum(result.active & ~trial.active)
        errors.extend(np.mean(np.abs(result.taps - trial.taps) ** 2, axis=(1, 3))[is_right])
        stated.extend(result.tap_error.mean(axis=2)[is_right])
    print(
        f"\nFER {np.mean(found):.4f} of {len(found)}, told {np.mean(told):.4f}; {false} false;"
        f" tap error over stated {np.mean(errors) / np.mean(stated):.2f}"
    )
    assert np.mean(found) <= most and false <= 3
    assert np.mean(errors) == pytest.approx(np.mean(stated), rel=0.1)


def _ber(frame, draw, ebn0_db, frames, is_told):
    wrong = [
        frame.receive(trial.heard, **({"taps": trial.taps} if is_told else {})).bits != trial.info
        for trial in trials(frame, draw, ebn0_db, frames)
    ]
    print(f"\n{ebn0_db} dB: {np.sum(wrong)} errors in {np.size(wrong)} bits")
    return np.mean(wrong)


def test_uncoded_8x13_with_three_known_taps_has_no_floor():
    frame = Frame(Code.standard(8), symbols=50, pilot_chips=0, paths=3)
    bers = [
        _ber(frame, lambda rng, n: rayleigh(rng, n, 1, 13, EQUAL), ebn0_db, 300, True)
        for ebn0_db in (20, 30, None)
    ]
    assert 1e-3 > bers[0] >= bers[1] >= bers[2] == 0


@pytest.mark.parametrize("pilot_chips", [0, 512])
def test_uncoded_16x33_with_delays_of_up_to_half_a_chip(pilot_chips):
    frame = Frame(CODE, symbols=100, pilot_chips=pilot_chips, paths=5)
    assert _ber(frame, lambda rng, n: delays(rng, n, 33, 5), 16, 60, not pilot_chips) < 1e-3


def test_memory_grows_in_proportion_to_the_frame():
    peaks = []
    for longer in 1, 10:
        frame = Frame(CODE, coding.Convolutional(256 * longer), pilot_chips=256 * longer, paths=3)
        rng = np.random.default_rng(1)
        heard = send(frame, rng, rayleigh(rng, 1, 1, 33, EQUAL), 10).heard
        tracemalloc.start()
        frame.receive(heard)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    print(f"\nNumPy's peak: {peaks[0] / 2**20:.1f} MB, and {peaks[1] / 2**20:.1f} MB")
    assert peaks[1] < 11 * peaks[0]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/receiver.md."""

import tracemalloc

import numpy as np
import pytest
from dispersive import delays, doppler, rayleigh, send
from gnuradio.ud_cdma import Code, channels, coding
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


def _tdl_c(rng, frames):
    taps = channels.Taps(33, profile="tdl-c", delay_spread=1, seed=int(rng.integers(2**32)))
    return taps.draw(frames)[:, None]


@pytest.mark.filterwarnings("ignore:paths=")
@pytest.mark.parametrize(
    ("draw", "options", "ebn0_db"),
    [
        (_tdl_c, {"pilot_chips": 512}, 7),
        (lambda rng, n: rayleigh(rng, n, 1, 33, EQUAL), {"pilot_chips": 256, "subcarriers": 72}, 6),
        (lambda rng, n: doppler(rng, n, 1, 33, EQUAL, 1, 64), {"pilot_chips": 1024}, 5),
    ],
    ids=["tdl-c", "subcarriers", "doppler"],
)
def test_within_1_db_of_being_told(draw, options, ebn0_db):
    paths = draw(np.random.default_rng(0), 1).shape[-1]
    frame = Frame(CODE, coding.Convolutional(256), paths=paths, **options)

    def fer(ebn0_db, is_told):
        lost = []
        for trial in trials(frame, draw, ebn0_db, 20):
            truth = {"taps": trial.taps, "noise_var": trial.noise_var} if is_told else {}
            lost.extend(trial.lost(frame.receive(trial.heard, **truth)))
        return np.log(max(np.mean(lost), 1e-3) / 0.1)

    def crossing(is_told, at):
        here = fer(at, is_told)
        step = 1 if here > 0 else -1
        while (there := fer(at + step, is_told)) * here > 0:
            at, here = at + step, there
        return at + step * here / (here - there)

    told, found = crossing(True, ebn0_db), crossing(False, ebn0_db)
    print(f"\nFER 0.1 at {found:.2f} dB, and told at {told:.2f} dB")
    assert found - told <= 1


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

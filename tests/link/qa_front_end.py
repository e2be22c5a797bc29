# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end takes out other people's signals, and leaves ours alone."""

import air
import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code, link
from gnuradio.ud_cdma.link.front_end import BLOCK_CHIPS, FrontEnd
from scipy.signal import oaconvolve


def burst(code="8x13", **options):
    transmitter = link.Transmitter(Code.named(code), **{"free_running": True} | options)
    samples = transmitter.burst({})
    return samples / np.float32(room.rms(samples)), transmitter.taps


def cleaned(samples, sps=4, piece=10**9):
    rows = np.atleast_2d(samples).astype("c8")
    front = FrontEnd(sps, len(rows))
    blocks = [front.push(rows[:, n : n + piece]) for n in range(0, rows.shape[1], piece)]
    result = np.hstack([*blocks, front.flush()]).reshape(samples.shape)
    return result, front.removed(0, rows.shape[1])


def sinr_db(sent, heard, taps):
    sent, heard = oaconvolve(sent, taps), oaconvolve(heard, taps)
    own = sent * np.vdot(sent, heard) / np.vdot(sent, sent)
    return 20 * np.log10(room.rms(own) / room.rms(heard - own))


def interfered(interferer, sps=4, seed=1):
    """A chip has 13 dB over the noise."""
    rng, (sent, taps) = np.random.default_rng(seed), burst(sps=sps)
    others = interferer(len(sent), room.CHIP_RATE * sps, rng)
    return sent, sent + others + air.noise(len(sent), 0.15 * np.sqrt(sps), rng), taps


@pytest.mark.parametrize(
    ("interferer", "sps", "kind", "db", "least_sinr_db"),
    [
        (room.chirps(10), 4, "chirp", 10, 6.5),
        (room.chirps(0), 4, "chirp", 0, 8),
        (room.chirps(10, spreading_factor=10), 3, "chirp", 10, 9),
        (room.chirps(10, bandwidth=250e3), 2, "chirp", 10, 4.5),
        (room.keyed_carrier(20), 4, "carrier", 17, 11.5),
        (room.keyed_carrier(20, baud=10e3), 5, "carrier", 17, 11),
        (room.tone(15), 4, "carrier", 15, 12),
        (room.neighbour(55), 4, "neighbour", 55, 12),
        (room.pulses(30), 4, "pulses", 13, 10),
    ],
)
def test_an_interferer_is_taken_out_and_named(interferer, sps, kind, db, least_sinr_db):
    sent, heard, taps = interfered(interferer, sps)
    result, removed = cleaned(heard, sps)
    assert sinr_db(sent, heard, taps) < 1
    assert sinr_db(sent, result, taps) > least_sinr_db
    assert max(removed, key=removed.get) == kind
    assert removed[kind] == pytest.approx(db, abs=5)


def assert_untouched(sent, rng):
    """Wherever it starts, and above all where a block's end cuts its preamble."""
    before = rng.choice([rng.integers(BLOCK_CHIPS), BLOCK_CHIPS - rng.integers(1500)])
    heard = np.pad(sent, (4 * before, 1000))
    heard = heard + air.noise(len(heard), rng.choice([0.3, 0.01, 0]), rng)
    result, removed = cleaned(heard + 2j)
    assert not removed
    assert np.abs(result - heard).max() < 0.05


@pytest.mark.parametrize("free_running", [False, True])
def test_no_radios_own_preamble_is_taken_for_a_chirp_or_a_pulse(free_running):
    rng = np.random.default_rng(1)
    for radio in range(16):
        options = {"radios": 16, "radio": radio, "free_running": free_running}
        assert_untouched(burst("16x33", payload_bytes=1, **options)[0], rng)


def test_the_peaks_of_echoes_and_a_mistuned_radio_are_not_taken_for_interference():
    rng, (sent, _) = np.random.default_rng(1), burst(payload_bytes=60)
    for paths in [room.echo(0, (8, 32)), room.exponential(3), room.exponential(8)] * 5:
        assert_untouched(room.through(sent, *paths(rng), 4), rng)
    assert_untouched(sent * room.rotation(0.7 / 4 * np.arange(len(sent))), rng)


def test_each_antenna_comes_out_the_same_however_the_stream_is_cut():
    rows = [interfered(each)[1] for each in (room.chirps(10), room.keyed_carrier(20))]
    together, removed = cleaned(np.array([*rows, 0 * rows[0]]), piece=9973)
    np.testing.assert_array_equal(together, [*(cleaned(row)[0] for row in rows), 0 * rows[0]])
    assert {"chirp", "carrier"} <= set(removed)


@pytest.mark.parametrize("level", [1e-25, 1e13])
def test_the_level_does_not_matter(level):
    sent, heard, taps = interfered(room.chirps(10))
    assert sinr_db(sent, cleaned(heard * level)[0].astype(complex) / level, taps) > 6.5


@pytest.mark.parametrize("count", [0, 1, 9, 4 * BLOCK_CHIPS, 4 * BLOCK_CHIPS + 1])
def test_a_stream_of_any_length_comes_out_whole(count):
    heard = air.noise(count, 1, np.random.default_rng(1))
    result, removed = cleaned(heard) if count else (FrontEnd(4).flush()[0], {})
    np.testing.assert_allclose(np.diff(result), np.diff(heard), atol=0.02)
    assert not removed


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_what_is_not_finite_or_is_huge_or_tiny_counts_as_zero(dtype):
    plain = air.noise(1003, 1, np.random.default_rng(1)).astype("c8")
    junk = [np.nan, np.inf, -np.inf, 3e38, 1e-42, 1e300 if dtype == "c16" else -2e15]
    places = [0, 17, 18, 500, 1001, 1002]
    plain.real[places] = 0
    spoilt = plain.astype(dtype)
    spoilt.real[places] = junk
    front = FrontEnd(4)
    front.push(np.repeat(spoilt, 2)[None, ::2])  # which is not contiguous
    np.testing.assert_array_equal(front.flush()[0], cleaned(plain)[0])


def test_a_constant_leaves_nothing():
    result, removed = cleaned(np.full(5 * BLOCK_CHIPS, 0.3 - 0.7j))
    assert not result.any()
    assert not removed


@pytest.mark.parametrize("wild", [1e4, 9e14])
def test_many_wild_samples_are_zeroed_and_spoil_no_other(wild):
    plain = air.noise(4 * BLOCK_CHIPS, 1, np.random.default_rng(1))
    spoilt = plain + 2j
    spoilt[500::4000] = wild
    result, removed = cleaned(spoilt)
    assert set(removed) == {"pulses"}
    assert np.mean(np.abs(result - plain) < 0.05) > 0.97

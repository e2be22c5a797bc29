# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles, delays, carrier offsets and subcarriers, against theory and plain convolution."""

import numpy as np
import pytest
from gnuradio.ud_cdma import channels
from gnuradio.ud_cdma.channels import Channel
from scipy import special, stats


def raised_cosine(t):
    t = t + 1e-9  # off the poles
    return np.sinc(t) * np.cos(np.pi * 0.35 * t) / (1 - (0.7 * t) ** 2) * (abs(t) < 2)


def apply(channel, frames=2, users=3, length=50, seed=1):
    sent = np.random.default_rng(0).standard_normal((frames, users, 2 * length)).view(complex)
    return sent, *channel.apply(sent, seed, symbol_chips=4)


@pytest.mark.parametrize("name", channels.PROFILES)
def test_a_profile_has_an_rms_delay_spread_of_one(name):
    delays, powers_db = np.transpose(channels.PROFILES[name])
    assert np.cov(delays, aweights=10 ** (powers_db / 10), bias=True) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(("name", "spread"), [("tdl-a", 0.3), ("tdl-b", 4), ("TDL-C", 1)])
def test_a_profiles_taps_have_the_covariance_of_its_pulses(name, spread):
    channel = Channel(profile=name, delay_spread=spread, antennas=2)
    taps = apply(channel, frames=100, users=50, length=4)[2].reshape(-1, channel.paths)
    delays, powers_db = np.transpose(channels.PROFILES[name.lower()])
    pulses = raised_cosine(np.arange(-1, 60)[:, None] - delays * spread) * 10 ** (powers_db / 20)
    assert not pulses[channel.paths :].any()
    expected = (pulses @ pulses.T / np.sum(pulses**2))[: channel.paths, : channel.paths]
    assert taps.T @ taps.conj() / len(taps) == pytest.approx(expected, abs=0.02)
    assert channel.tap_powers() == pytest.approx(expected.diagonal(), abs=1e-5)


def test_no_delay_spread_is_flat_rayleigh_fading():
    taps = channels.Taps(5, profile="tdl-a", delay_spread=0, seed=1).draw(500)
    assert taps.shape == (500, 5, 1)
    assert stats.kstest(np.abs(taps.ravel()) ** 2, "expon").pvalue > 0.001


def test_each_user_and_frame_has_a_pulse_at_a_uniform_delay():
    taps = apply(Channel(max_delay=0.5), frames=30, users=20)[2].reshape(600, 4)
    grid = np.linspace(0, 0.6, 601)
    pulses = raised_cosine(np.arange(-1, 3) - grid[:, None])
    fit = taps @ (pulses / np.linalg.norm(pulses, axis=1, keepdims=True)).T
    assert fit.real.max(axis=1) == pytest.approx(1, abs=1e-5)
    assert stats.kstest(grid[fit.real.argmax(axis=1)], "uniform", (0, 0.5)).pvalue > 0.001


@pytest.mark.parametrize("subcarriers", [None, 6])
def test_a_carrier_offset_turns_all_of_a_users_taps_steadily(subcarriers):
    options = {"carrier_offset": 0.01, "antennas": 2, "subcarriers": subcarriers}
    taps = apply(Channel("multipath", block_symbols="frame", **options), 20, 20)[2]
    turns = np.log(taps[:, 1:] / taps[:, :-1]) / (2j * np.pi) * 4 / (subcarriers or 4)
    assert np.abs(turns - turns[:, :1, :1, :, :1]).max() < 1e-5
    assert stats.kstest(turns[:, 0, 0, :, 0].real.ravel(), "uniform", (-0.01, 0.02)).pvalue > 0.001


def test_within_a_frame_taps_follow_clarke_and_antennas_are_independent():
    taps = apply(Channel(profile="tdl-c", doppler=0.01, antennas=2), 1, 100, 400)[2][0]
    for lag in 0, 20, 38, 60:
        correlation = np.mean(np.sum(taps[lag:] * taps[: 100 - lag].conj(), axis=-1))
        assert correlation == pytest.approx(special.j0(2 * np.pi * 0.01 * lag), abs=0.08)
    assert abs(np.mean(np.sum(taps[:, 0] * taps[:, 1].conj(), axis=-1))) < 0.12


CHANNELS = [
    Channel(),
    Channel(max_delay=2.5, near_far_db=6),
    Channel("rayleigh", carrier_offset=0.02, antennas=2, block_symbols=5),
    Channel("multipath", block_symbols="frame", antennas=3),
    Channel(profile="tdl-b", delay_spread=20, doppler=0.05, max_delay=1),
]


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
def test_what_is_heard_is_the_sum_over_the_true_taps(channel):
    sent, heard, taps = apply(channel)
    assert taps.shape[2:] == (channel.antennas, 3, channel.paths)
    for frame, antenna, chip in np.ndindex(heard.shape):
        now = taps[frame, min(chip // 4, taps.shape[1] - 1), antenna, :, : chip + 1]
        expected = np.sum(now * sent[frame, :, chip::-1][:, : channel.paths])
        assert heard[frame, antenna, chip] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("doppler", [0, 0.02])
def test_subcarriers_are_ofdm_with_a_cyclic_prefix(doppler):
    channel = Channel(profile="tdl-c", subcarriers=18, antennas=2, doppler=doppler)
    sent, heard, taps = apply(channel, frames=1)
    assert taps.shape[1] == (3 if doppler else 1)
    samples = np.fft.ifft(np.pad(sent[0], ((0, 0), (0, 4))).reshape(3, 3, 18))
    for symbol, antenna in np.ndindex(3, 2):
        pairs = zip(samples[:, symbol], taps[0, symbol * bool(doppler), antenna], strict=True)
        on_air = sum(np.convolve(np.tile(own, 2), own_taps) for own, own_taps in pairs)
        got = heard[0, antenna, 18 * symbol :][:18]
        assert got == pytest.approx(np.fft.fft(on_air[18:36])[: len(got)], abs=1e-4)


def test_a_stream_of_taps_is_the_same_however_it_is_cut():
    options = {"max_delay": 1, "carrier_offset": 0.01, "doppler": 0.01, "antennas": 2, "seed": 3}
    whole, cut = (channels.Taps(3, profile="tdl-a", **options) for _ in range(2))
    parts = np.concatenate([cut.draw(count) for count in (1, 0, 40, 59)])
    assert parts == pytest.approx(whole.draw(100), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"profile": "tdl-d"}, "profile='tdl-d': must be one of tdl-a"),
        ({"name": "multipath", "delay_spread": 2}, "delay_spread=2: needs a profile"),
        ({"profile": "tdl-a", "tap_powers_db": [0]}, "give one"),
        ({"name": "rayleigh", "profile": "tdl-a"}, "applies to the channel multipath"),
        ({"profile": "tdl-c", "subcarriers": 8}, "subcarriers=8: must be at least .* 12 taps"),
        ({"name": "multipath", "antennas": 2, "precoded": True}, "antennas=2: cannot be precoded"),
        ({"profile": "tdl-a", "delay_spread": 25, "max_delay": 50}, "at most 256"),
        ({"name": "rayleigh", "max_delay": 1, "gain_per_chip": True}, "is for flat gains"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Channel(**options)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps whose receiver equalises or estimates its channel."""

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, sim
from gnuradio.ud_cdma.cli import ber
from gnuradio.ud_cdma.codes import Codebook
from scipy.special import erfc

CODE, ALONE = Code.standard(4), Code.standard(4).subset([0])


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(code, ebn0_db, detector="ml", **options):
    return sim.run(sim.Sweep(code, detector, ebn0_db, **{"errors": 10**6} | options), workers=1)


def command(text):
    result = CliRunner().invoke(ber.command, f"--workers 1 {text}".split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def covers(point, ber):
    low, high = point.interval
    return low / 1.1 < ber < high * 1.1


def test_pilots_do_not_count_in_ebn0_and_their_share_is_stated():
    point = run(ALONE, 3, pilots=128, estimation="told", max_bits=2e4).points[0]
    assert covers(point, erfc(10**0.15) / 2)
    assert point.pilot_overhead == 128 / (128 + 128 * 4)


def test_the_estimates_error_from_pilots_is_that_of_a_mean():
    options = {"pilots": 64, "frame_symbols": 4, "max_bits": 1200}
    point = run(ALONE, 10, estimation="pilots", channel="rayleigh", **options).points[0]
    noise = 4 / 10  # N0, as a bit has four chips
    assert point.estimate_nmse == pytest.approx(noise / 64, rel=0.25)


def test_a_single_tap_on_subcarriers_is_rayleigh_fading():
    channel = sim.Channel(subcarriers=8, tap_powers_db=[0])
    point = run(ALONE, 3, channel=channel, frame_symbols=8, max_bits=4000).points[0]
    assert covers(point, (1 - np.sqrt(1 / (1 + 10**-0.3))) / 2)


@pytest.mark.filterwarnings("ignore:.*uniquely decodable")
def test_users_who_are_heard_alone_have_bpsks_ber_even_with_one_signature():
    code = Code([[1, 1, 1], [1, 1, 1]])
    assert covers(run(code, 3, pilots=16, estimation="alone", max_bits=6e3).points[0], 0.0229)


def test_multipath_without_precoding_is_equalised_by_default():
    text = "--code 8x13 --channel multipath --no-precoding --ebn0 25 --max-bits 1e4"
    command(f"{text} --out default.json")
    command(f"{text} --out plain.json --no-equaliser")
    default, plain = (sim.Result.load(f"{name}.json").points[0] for name in ("default", "plain"))
    assert default.ber < 2e-3 and plain.ber > 0.2


def test_the_loop_estimates_better_than_pilots_alone_and_a_result_keeps_it():
    table = command(
        "--code 4x5 --channel multipath --pilots 32 --fec conv --frame-bits 64 --ebn0 10 "
        "--max-bits 2000 --vary estimation=told,pilots,loop --out out.csv"
    )
    assert "not precoded" in table and "gains held for 1 frame" in table and "5.4%" in table
    told, pilots, loop = sim.Result.load("out.csv").points
    assert np.isnan(told.estimate_nmse) and loop.estimate_nmse < pilots.estimate_nmse / 3
    assert pilots.tap_energy == pytest.approx(loop.tap_energy)  # the same channels


def test_a_channel_longer_than_paths_shows_in_the_estimates_error():
    channel = sim.Channel("multipath", tap_powers_db=[0, 0])
    options = {"pilots": 64, "frame_symbols": 8, "max_bits": 2000, "vary": {"paths": [1, 2]}}
    with pytest.warns(match="paths=1: the channel has 2 taps"):
        short, whole = run(CODE, 30, channel=channel, **options).points
    assert short.estimate_nmse > 0.4 and whole.estimate_nmse < 1e-3


@pytest.mark.parametrize(("block_symbols", "fades"), [(8, 6), (16, 3), ("frame", 6)])
def test_a_fade_of_whole_frames_lasts_through_their_pilots(block_symbols, fades):
    channel = sim.Channel("multipath", block_symbols=block_symbols)
    (trial,) = sim.Sweep(CODE, "ml", 9, channel=channel, pilots=64, frame_symbols=8).trials
    taps = trial.draw(np.random.SFC64(1), fades, (1.0, 1.0)).arrived.gains
    assert taps.shape == (6, 1, 1, 5, 3) and len(set(taps[:, 0, 0, 0, 0])) == fades


def combination(seed):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    held = {"block_symbols": "frame", "antennas": pick(1, 2)}
    channel = pick(
        {"name": "awgn", "near_far_db": 3},
        {"name": "rayleigh", "rician_k": pick(0, 3), **held},
        {"name": "multipath", "tap_powers_db": (0, -3), "precoded": False, **held},
        {"profile": pick("tdl-a", "tdl-b", "tdl-c"), "delay_spread": 0.1, **held},
    ) | pick({}, {"max_delay": 0.5}, {"subcarriers": 12}, {"carrier_offset": 1e-4})
    options = pick({"frame_symbols": 32}, {"fec": pick("conv", "conv+crc"), "frame_bits": 32})
    options |= pick(
        {}, *({"pilots": 96, "estimation": each} for each in ("told", "pilots", "loop"))
    )
    book = Codebook(rng.standard_normal((4, 4, 12)).view(complex)[..., :3])
    code = pick(CODE, CODE, Code(rng.standard_normal((4, 10)).view(complex)), book)
    if code is not book:
        options |= {"modulation": pick("bpsk", "qpsk"), "activity": pick(None, 0.6)}
    detector = "mpa" if code is book else "ep-plus" if "fec" in options else "fda-plus"
    return code, detector, options | {"channel": sim.Channel(**channel)}


@pytest.mark.filterwarnings("ignore:.*uniquely decodable")
@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 200))]
)
def test_any_combination_errs_in_noise_and_not_without(seed):
    code, detector, options = combination(seed)
    result = run(code, [-8, 60], detector, max_bits=400, seed=seed, **options)
    noisy, clean = result.points
    assert noisy.errors > 0 and clean.errors == 0, options
    assert getattr(clean, "miss_errors", 0) == getattr(clean, "false_alarm_errors", 0) == 0
    assert not getattr(clean, "estimate_nmse", 0) > 1e-3
    result.save("out.json")
    assert sim.Result.load("out.json").points == result.points


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilots": 8, "channel": "multipath"}, "too few for 5 users and paths=3.* at least 23"),
        ({"estimation": "loop"}, "estimation: applies only with pilots"),
        ({"estimation": "blind", "pilots": 32}, "must be one of told, pilots, loop"),
        ({"channel": sim.Channel(profile="tdl-a", delay_spread=10)}, "100 taps.*give paths"),
        ({"paths": 2}, "paths: applies only with pilots, or"),
        ({"pilots": 32, "equalise": False}, "equalise=False: applies only with"),
        ({"pilots": 32, "sampling": "importance"}, "sampling='importance'"),
        ({"pilots": 32, "channel": sim.Channel("rayleigh", estimate_error=0.1)}, "estimate_error"),
        ({"pilots": 32, "channel": sim.Channel("multipath", peak_limit_db=3)}, "peak_limit_db"),
    ],
)
def test_what_does_not_combine_is_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        sim.Sweep(CODE, "ml", 10, **options)


def test_a_matrix_and_a_codebook_share_a_sweep_each_with_its_detector_and_modulation():
    book = Codebook(np.random.default_rng(1).standard_normal((4, 4, 6)).view(complex))
    options = {"fec": "conv", "frame_bits": 32, "max_bits": 1, "modulation": "qpsk", "pilots": 32}
    run([book, CODE], 30, "default", **options).save("out.json")
    result = sim.Result.load("out.json")
    assert [trial.frame_symbols for trial in result.sweep.trials] == [38, 38]
    assert [point.errors for point in result.points] == [0, 0]


@pytest.mark.parametrize("options", ["1", "2 --channel multipath"])
def test_a_delay_spread_needs_a_profile(options):
    result = CliRunner().invoke(ber.command, f"--code 4x5 --ebn0 3 --delay-spread {options}")
    assert "applies only with --profile" in result.output


def test_a_coded_codebook_does_not_stall_on_echoes_without_noise():
    pairs = np.array([[0, 1], [2, 3], [0, 2], [1, 3], [0, 3], [1, 2]])
    turns = np.exp(2j * np.pi * np.random.default_rng(1).random((6, 2)))
    codewords = np.zeros((4, 4, 6), complex)
    for user, chips in enumerate(pairs):
        codewords[chips, :, user] = turns[user, :, None] * [[-3, -1, 1, 3], [1, -3, 3, -1]]
    options = {"fec": "nr+crc16", "frame_bits": 40, "max_bits": 1400}
    channel = sim.Channel(profile="tdl-c", delay_spread=0.5)
    (point,) = run(Codebook(codewords), 50, "default", channel=channel, **options).points
    assert point.frames == 36 and point.errors == 0

# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep's receivers are told of the channel, how frames meet fades, and the headings."""

from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, Codebook, channels, coding, sim
from gnuradio.ud_cdma.cli import main

SMALL, CODE = Code.standard(4), Code.standard(8)
ROUGH = sim.Channel("rayleigh", estimate_error=0.1)
ECHOES = sim.Channel("multipath", tap_powers_db=(0, -10, -13), precoded=False)


def run(code, detector, ebn0_db, **options):
    return sim.run(sim.Sweep(code, detector, ebn0_db, errors=1e9, **options), workers=1)


def ber(options):
    return CliRunner().invoke(main, f"ber --workers 1 --code 4x5 --ebn0 9 --max-bits 1 {options}")


def rises(points):
    return [
        (low.ebn0_db, low.text, high.ebn0_db, high.text)
        for low, high in combinations(points, 2)
        if high.interval[0] > low.interval[1]
    ]


@pytest.mark.parametrize("channel", [ROUGH, ECHOES])
def test_coded_frames_are_not_lost_to_less_noise(channel):
    options = {"channel": channel, "fec": "conv", "max_bits": 2e5, "equalise": False}
    _, quiet = run(CODE, "ep-plus", [12, 40], **options).points
    assert quiet.fer < 0.03


@pytest.mark.parametrize(
    ("code", "channel", "modulation"),
    [
        (CODE, ROUGH, "bpsk"),
        (CODE, ECHOES, "qpsk"),
        (CODE, sim.Channel("rayleigh", estimate_error=1, near_far_db=10, antennas=2), "bpsk"),
        (CODE, sim.Channel("rayleigh", estimate_error=0.3, power_control_db=15), "bpsk"),
        (CODE, sim.Channel("rayleigh", estimate_error=0.3, rician_k=5, common_gain=True), "bpsk"),
        (
            CODE.subset(range(3)),
            sim.Channel("rayleigh", estimate_error=1, gain_per_chip=True),
            "qpsk",
        ),
        (Codebook.from_code(SMALL, "qpsk"), ROUGH, "bpsk"),
    ],
)
def test_a_detector_is_told_the_noise_that_its_gains_leave(code, channel, modulation):
    """Given the bits, what remains of the chips has that variance, and holds none of the signal."""
    told = []

    def own(code, chips, gains, noise_var, **_):
        told.append(noise_var)
        return np.zeros((len(chips), width), np.uint8)

    width = code.users * code.points(modulation).bits
    run(code, own, 200, channel=channel, modulation=modulation, max_bits=1, equalise=False)
    bits = np.random.default_rng(1).integers(0, 2, (8000, width), np.uint8)
    chips, gains = channel.transmit(code, bits, 1, modulation=modulation)
    signal = channels.superpose(code, bits, gains, modulation=modulation)
    left = chips - signal
    assert told[-1] == pytest.approx(np.mean(np.abs(left) ** 2) / 2, rel=0.05)
    assert abs(np.vdot(signal, left)) < 0.03 * np.vdot(signal, signal).real


def test_a_few_users_are_told_the_error_along_their_own_columns():
    code, bits = Code.named("walsh-16x16").subset(range(2)), np.zeros((8000, 2), np.uint8)
    chips, gains = ROUGH.transmit(code, bits, 1)
    along = (chips - channels.superpose(code, bits, gains)) @ code.matrix / 4
    assert ROUGH.interference(code) == pytest.approx(np.mean(np.abs(along) ** 2) / 2, rel=0.05)


def combination(seed):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    rng = np.random.default_rng(seed)
    code = Code.named(pick("4x5", "8x13", "8x10", "walsh-8x8", "welch-4x6"))
    error = {"estimate_error": pick(0.02, 0.1, 0.5)}
    channel = pick(
        sim.Channel("rayleigh", **error),
        sim.Channel("rayleigh", antennas=2, near_far_db=6, **error),
        sim.Channel("rayleigh", gain_per_chip=True, **error),
        sim.Channel("rayleigh", rician_k=4, block_symbols=7, **error),
        sim.Channel("rayleigh", power_control_db=10, **error),
        sim.Channel("multipath", tap_powers_db=(0, pick(-3, -10, -20)), precoded=False),
    )
    options = {"channel": channel, "modulation": pick("bpsk", "qpsk"), "seed": seed}
    kind = pick("plain", "coded", "coded", "silent")
    if kind == "coded":
        fec, bits = pick(("conv", 100), ("conv-3/4", 150), ("ldpc", 288))
        detector = pick(*(name for name in coding.DETECTORS if name not in ("mpa", "exact")))
        code = SMALL if detector == "fast" else code  # which takes long on each symbol
        return code, detector, options | {"fec": fec, "frame_bits": bits}
    if kind == "silent" and channel.name == "rayleigh" and not channel.gain_per_chip:
        code, options = CODE, options | {"activity": pick(0.3, 0.8), "frame_symbols": 64}
    return code, pick("fda-plus", "ml", "mmse", "mmse-sic", "mmse-pic", "pda"), options


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 40))]
)
def test_no_curve_rises_with_ebn0(seed):
    code, detector, options = combination(seed)
    assert not rises(run(code, detector, [10, 20, 60], max_bits=2e4, **options).points)


def gains_of_frames(channel, **options):
    """(frames, symbols): user 0's gain, or first tap."""
    (trial,) = sim.Sweep(SMALL, "ml", 9, channel=channel, **options).trials
    gains = trial.draw(np.random.SFC64(1), 6, (1.0, 1.0)).arrived.gains
    return gains[:, 0].reshape(-1, 40)


CODED = {"fec": "conv", "frame_bits": 14}  # with a tail of 6, at the rate 1/2: 40 symbols
SILENT = {"activity": 0.5, "frame_symbols": 40}


@pytest.mark.parametrize(
    ("block_symbols", "changes"), [(15, [15, 30]), (39, [39]), (41, []), (100, []), ("frame", [])]
)
@pytest.mark.parametrize(
    ("channel", "frames"),
    [
        ({"name": "rayleigh"}, CODED),
        ({"name": "rayleigh", "doppler": 0.01}, SILENT),
        ({"name": "multipath", "precoded": False}, CODED | {"equalise": False}),
    ],
)
def test_each_frame_meets_its_fades_at_the_same_places(channel, frames, block_symbols, changes):
    gains = gains_of_frames(sim.Channel(block_symbols=block_symbols, **channel), **frames)
    assert all(list(np.flatnonzero(np.diff(frame)) + 1) == changes for frame in gains)
    frames_in_a_fade = {41: 2, 100: 3}.get(block_symbols, 1)
    assert len(set(gains[:, 0])) == -(-len(gains) // frames_in_a_fade)


def test_a_fade_about_as_long_as_a_frame_loses_as_many_frames_as_one_for_each():
    channel, vary = sim.Channel("rayleigh"), {"block_symbols": "200,frame"}
    options = {"fec": "conv", "frame_bits": 100, "max_bits": 1e5}  # 212 symbols
    near, exact = run(Code([[1]]), "ep", 10, channel=channel, vary=vary, **options).points
    assert exact.fer_low < near.fer < exact.fer_high


def test_a_fade_for_each_frame_is_stored_and_drawn(tmp_path):
    options = "--channel rayleigh --fec conv --vary frame-bits=14,44 --block-symbols Frame"
    output = ber(f"{options} --out {tmp_path}/a.csv").stdout
    assert "gains held for 1 frame," in output
    assert [row.split()[:2] for row in output.splitlines()[-2:]] == [["14", "40"], ["44", "100"]]
    stored = sim.Result.load(tmp_path / "a.csv")
    assert [point.symbols for point in stored.points] == [40, 100]
    assert "gains held for 1 frame" in stored.plot(tmp_path / "a.png").get_title().replace(
        "\n", " "
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--channel rayleigh --block-symbols frame", "only fec (--fec), activity"),
        ("--channel rayleigh --block-symbols word", "must be a whole number, or frame"),
        ("--fec conv --block-symbols frame", "not to awgn"),
    ],
)
def test_a_fade_without_a_length_is_refused(options, message):
    done = ber(options)
    assert done.exit_code and message in done.output


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ("--fec conv", ["AWGN", "frames of 2,060 symbols"]),
        ("--channel multipath --tap-powers 0,-3", ["taps at 0 -3 dB", "held for 1 symbol"]),
        ("--channel rayleigh --antennas 2 --vary block-symbols=1,5", ["Rayleigh", "antennas=2"]),
        ("--channel rayleigh --gain-per-chip", ["each chip fading independently"]),
        ("--channel rayleigh --vary rician-k=0,3", ["Rayleigh fading or Rician fading"]),
        ("--channel rayleigh --activity 0.5 --block-symbols 200", ["held for 2 frames", "of 128"]),
    ],
)
def test_tables_and_plots_name_the_whole_channel(tmp_path, options, phrases):
    table = ber(f"{options} --out {tmp_path}/a.json").output
    result = sim.Result.load(tmp_path / "a.json")
    title = result.plot(tmp_path / "a.svg").get_title().replace("\n", " ")
    for heading in (table, title, result._repr_html_()):
        assert all(phrase in heading for phrase in phrases)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Silent users: finding them in arrays, in a flowgraph and in sweeps."""

import itertools
import warnings

import numpy as np
import pytest
from flowgraphs import reported_ber, run_grc, write_grc
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, detect, detect_activity, noise_variance, sim
from gnuradio.ud_cdma.detectors.activity_search import ActivitySearch
from gnuradio.ud_cdma.testing import run_block
from scipy.stats import chi2, norm

CODE = Code.standard(8)


def frame(code, active, noise_var, symbols=256, gains=1, seed=1):
    random = np.random.default_rng(seed)
    bits = random.integers(0, 2, (symbols, code.users))
    chips = ((2 * bits - 1) * active * gains) @ code.matrix.T
    noise = random.normal(0, noise_var**0.5, (2, *chips.shape))
    return bits, chips + (noise[0] + 1j * noise[1] if np.iscomplexobj(chips) else noise[0])


@pytest.mark.parametrize("noise_var", [0, 0.1])
@pytest.mark.parametrize("gains", [None, 1e-3, np.exp(np.arange(13) * (0.03 + 1j))], ids=np.ndim)
def test_the_active_users_are_found_and_their_bits_then_detected(gains, noise_var):
    scale = 1 if gains is None else gains
    noise_var *= np.mean(np.abs(scale)) ** 2
    for seed in range(5):
        active = np.random.default_rng(seed).permutation(13) < 1 + seed
        bits, chips = frame(CODE, active, noise_var, gains=scale, seed=seed)
        found = detect_activity(CODE, chips, noise_var, gains=gains)
        assert found.tolist() == active.tolist()
        assert np.array_equal(detect(CODE, chips, gains=found * scale)[:, active], bits[:, active])


def gains_of(channel, rng, users):
    faded = rng.normal(size=(128, users, 2)) @ [1, 1j]
    return {
        "awgn": np.ones(users),
        "rayleigh": faded,
        "block": faded[0],
        "common": faded[:, :1],
        "power control": np.minimum(1, 7 * np.abs(faded)),
    }[channel]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frames", [1, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "modulation", "channel"),
    [
        ("8x13", "bpsk", "awgn"),
        ("16x33", "bpsk", "awgn"),
        ("16x33", "bpsk", "rayleigh"),
        ("16x33", "bpsk", "power control"),
        ("16x33", "qpsk", "block"),
        ("plus-16x33", "qpsk", "common"),
        ("chang-weldon-16x48", "bpsk", "awgn"),
        ("32x81", "bpsk", "power control"),
        ("plus-32x81", "bpsk", "awgn"),
        ("64x193", "bpsk", "awgn"),
    ],
)
def test_without_noise_activity_is_exact_at_any_load(name, modulation, channel, frames):
    code, rng = Code.named(name), np.random.default_rng(1)
    for load in [0.2, 0.5, 0.7, 0.9, 1] * frames:
        active, gains = rng.random(code.users) < load, gains_of(channel, rng, code.users)
        points = rng.choice(code.points(modulation).points, (128, code.users))
        chips = ((points * active * gains) @ code.matrix.T).astype("c8")
        found = detect_activity(code, chips, 0, gains=gains, modulation=modulation)
        assert found.tolist() == active.tolist()


@pytest.mark.parametrize("symbols", [1, 2, 4])
def test_it_warns_just_when_two_sets_of_users_give_the_same_chips(symbols):
    code, rng, seen = Code.standard(4), np.random.default_rng(1), set()
    words = np.array(list(itertools.product((-1, 0, 1), repeat=5)))
    for _ in range(40):
        active = rng.random(5) < 0.6
        chips = (rng.choice([-1, 1], (symbols, 5)) * active) @ code.matrix.T
        fits = (words[(words @ code.matrix.T == row).all(axis=1)] != 0 for row in chips)
        sets = set.intersection(*(set(map(tuple, each)) for each in fits))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert tuple(detect_activity(code, chips, 0)) in sets
        assert len(caught) == (len(sets) > 1)
        seen.add(len(caught))
    assert symbols > 2 or seen == {0, 1}


def test_a_larger_set_that_also_gives_the_chips_is_not_taken():
    """Users 7 and 15 add (2, 0) or (0, 2) times a pattern, which the others can make up for."""
    code, rng = Code.named("chang-weldon-16x48"), np.random.default_rng(1)
    active = ~np.isin(np.arange(48), (7, 15))
    chips = (rng.choice([-1, 1], (300, 48)) * active) @ code.matrix.T
    as_if_all = 2 * detect(code, chips, "nda").astype(int) - 1
    chips = chips[(as_if_all @ code.matrix.T == chips).all(axis=1)]
    search = ActivitySearch(code, code.points(), 0)
    found = search(chips[:, None] * 1.0, np.ones((len(chips), 1, 1, 48)), np.ones(48, bool))
    assert len(chips) > 128 and found.active.tolist() == active.tolist()


def test_it_warns_if_no_set_of_users_gives_the_chips():
    with pytest.warns(RuntimeWarning, match="activity is unresolved.*Check noise_var"):
        found = detect_activity(CODE, frame(CODE, 1, 1e-3)[1], 0)
    assert found.all()


def test_the_block_finds_a_full_load_and_counts_what_is_unresolved(capfd):
    code = Code.standard(16)
    chips = frame(code, 1, 0, 4 * 128)[1].astype("f4")
    chips[:128] *= 0.9
    block = ud_cdma.activity_detector(code, 0)
    gains = run_block(block, [chips], ["f4", "c8"])[1]
    assert gains[128 * 33 :].tolist() == [1] * 3 * 128 * 33 and block.unresolved() == 1
    assert "".join(capfd.readouterr()).count("activity is unresolved") == 1


def test_nobody_is_found_in_noise_or_in_zeros():
    assert not detect_activity(CODE, frame(CODE, 0, 0.5)[1], 0.5).any()
    assert not detect_activity(CODE, np.zeros((16, 8)), 0).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chips": np.ones(8)}, r"must be \(symbols, 8\)"),
        ({"chips": np.ones((0, 8))}, "at least one symbol"),
        ({"chips": np.full((4, 8), np.nan)}, "NaN"),
        ({"noise_var": -1}, "noise_var=-1"),
        ({"gains": [1, 2]}, r"gains has shape \(2,\)"),
        ({"code": Code(np.ones((8, 2)))}, "the same covariance"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        detect_activity(**{"code": CODE, "chips": np.ones((4, 8)), "noise_var": 1, **change})


@pytest.mark.parametrize(("symbols", "faded"), [(128, False), (128, True), (5000, False)])
def test_a_despreader_takes_the_blocks_result(symbols, faded):
    import pmt
    from gnuradio import blocks, gr

    active = np.random.default_rng(2).permutation(39).reshape(3, 13) < 12
    mask, gains = active.repeat(symbols, axis=0), np.exp(1j * np.arange(13)) if faded else 1
    bits, chips = frame(CODE, mask, 0.1, len(mask), gains)
    tag = gr.tag_utils.python_to_tag((8 * 5, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_NIL))
    make_source = blocks.vector_source_c if faded else blocks.vector_source_f
    chip_type = "complex" if faded else "float"
    finder = ud_cdma.activity_detector(
        CODE, 0.1, frame_symbols=symbols, gains_port=faded, chip_type=chip_type
    )
    despreader = ud_cdma.despreader(CODE, gains_port=True, chip_type=chip_type)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(make_source(chips.ravel().tolist(), tags=[tag]), finder, despreader, sink)
    graph.connect((finder, 1), (despreader, 1))
    if faded:
        graph.connect(blocks.vector_source_c(gains.tolist(), True), (finder, 1))
    graph.run()
    assert np.array_equal(np.reshape(sink.data(), mask.shape)[mask], bits[mask])
    assert finder.active() == np.flatnonzero(active[-1]).tolist()
    assert [each.offset for each in sink.tags()] == [13 * 5]


def test_the_block_works_in_companion_with_qpsk_and_two_antennas(tmp_path):
    model = {"modulation": "qpsk", "antennas": 2, "gains_port": True}
    graph = {
        "code": ("ud_cdma_code", {"chips": 8}),
        "bits": ("analog_random_uniform_source_x", {"type": "byte", "minimum": 0, "maximum": 2}),
        "apart": ("ud_cdma_spreader", {"modulation": "qpsk", "combine": False}),
        "air": (
            "ud_cdma_rayleigh_channel",
            {"modulation": "qpsk", "antennas": 2, "ebn0_db": 40, "seed": 1},
        ),
        "finder": ("ud_cdma_activity_detector", {"noise_var": 2e-4, **model}),
        "despreader": ("ud_cdma_despreader", model),
        "sink": ("ud_cdma_ber_sink", {"modulation": "qpsk", "max_bits": "1e5", "labels": "['it']"}),
    }
    wires = """bits apart, apart air, air finder, air:1 finder:1, finder despreader,
        finder:1 despreader:1, bits sink, despreader sink:1"""
    path = write_grc(tmp_path / "finding.grc", graph, wires.split(","))
    assert reported_ber(run_grc(path, tmp_path)) == {"it": 0}


def swept(code, ebn0_db, frames, **options):
    bits = frames * code.users * options.get("frame_symbols", 128)
    sweep = sim.Sweep(code, "fda-plus", ebn0_db, errors=1e9, max_bits=bits, **options)
    return sim.run(sweep, workers=1).points[0]


def test_one_users_rates_meet_their_closed_forms():
    """Alone, it is taken for active if its despread power is over the noise's by 0.4."""
    code, symbols = Code.standard(4, 1), 8
    point = swept(code, 0, 20_000, activity=0.25, frame_symbols=symbols)
    variance = noise_variance(code, 0) / 4
    false_alarms = chi2.sf(symbols * (1 + 0.4 / variance), symbols)
    assert point.rate("false_alarm").ber == pytest.approx(false_alarms, rel=0.1)
    assert point.rate("known").ber == pytest.approx(norm.sf(2**0.5), rel=0.06)
    assert point.ber > point.rate("known").ber and point.user_ber == [point.ber]
    assert point.active_frames == pytest.approx(5000, rel=0.05)
    assert point.bits == symbols * point.active_frames == symbols * (20_000 - point.silent_frames)


@pytest.mark.parametrize("activity", [0.3, 0.8])
def test_16x33_misses_and_invents_under_one_user_in_1000(activity):
    point = swept(Code.standard(16), 12, 170, activity=activity)
    assert min(point.active_frames, point.silent_frames) > 1000
    assert point.rate("miss").ber <= 1e-3 and point.rate("false_alarm").ber <= 1e-3


@pytest.mark.parametrize(
    ("detector", "options", "message"),
    [
        ("fda", {"activity": 0.3}, "needs every user to send"),
        ("ml", {"activity": 30}, "activity=30: must be a finite number from 0 to 1"),
        ("ml", {"frame_symbols": 64}, "applies only with activity"),
    ],
)
def test_a_sweep_that_makes_no_sense_is_refused(detector, options, message):
    with pytest.raises(ValueError, match=message):
        sim.run(sim.Sweep(CODE, detector, 10, **options), workers=1)

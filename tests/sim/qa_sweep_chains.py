# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a trial combine: silent users, a codec, any channel and any form of detector."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Codebook, detect, sim, soft_detect
from gnuradio.ud_cdma.detectors import DETECTORS, Entry
from gnuradio.ud_cdma.testing import compare_with_ml

CODE = Code.standard(4)
CONV = {"fec": "conv", "frame_bits": 58}
CHANNELS = {
    "awgn": sim.Channel(),
    "near-far": sim.Channel(near_far_db=6),
    "fast fading": sim.Channel("rayleigh"),
    "a fade for each frame": sim.Channel("rayleigh", block_symbols="frame", antennas=2),
    "doppler": sim.Channel("rayleigh", doppler=0.02, common_gain=True),
    "subcarriers": sim.Channel("rayleigh", gain_per_chip=True),
    "precoded": sim.Channel("multipath"),
}


def points(detector, ebn0_db, code=CODE, **options):
    sweep = sim.Sweep(code, detector, ebn0_db, **{"errors": 10**6, "max_bits": 8000} | options)
    return sim.run(sweep, workers=1).points


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize(("index", "name"), list(enumerate(CHANNELS)))
def test_with_silent_users_no_noise_gives_no_errors_and_less_gives_no_more(index, name, coded):
    options = {"channel": CHANNELS[name], "modulation": ("bpsk", "qpsk")[index % 2], "seed": index}
    detector, options = ("ep-plus", options | CONV) if coded else ("fda-plus", options)
    noisy, fair, clean = points(detector, [-6, 4, 80], activity=0.6, **options)
    assert noisy.ber > 0.02 and noisy.ber > fair.ber >= clean.ber == 0
    assert clean.miss_errors == clean.false_alarm_errors == clean.known_errors == 0
    assert clean.active_frames > clean.silent_frames > 0
    if coded:
        assert noisy.fer > 0.3 and clean.fer == 0 and clean.unchecked < 0.05 * clean.frames
        assert clean.bits == 58 * clean.frames == 58 * clean.active_frames


def test_a_silent_user_sends_no_echo():
    channel, bits = sim.Channel("multipath", precoded=False), np.ones((9, 5), np.uint8)
    first = np.arange(5) == np.zeros((9, 1))
    (whole, gains), (one, told), (rest, _) = (
        channel.transmit(CODE, bits, 1, active=active) for active in (None, first, ~first)
    )
    assert one + rest == pytest.approx(whole, abs=1e-5) and np.abs(one).min() > 0
    assert np.array_equal(told, gains)


def test_a_user_alone_has_the_codecs_own_error_rate_and_company_costs():
    (alone,) = points("ep", 1, Code([[1]]), max_bits=4e4, **CONV)
    options = {"vary": {"activity": [0.1, 1]}, "errors": 150, "max_bits": 1e6}
    sparse, full = points("ep", 1, **options, **CONV)
    assert sparse.fer == pytest.approx(alone.fer, rel=0.35) and full.fer_low > sparse.fer_high


def test_a_missed_users_frame_is_wrong_and_unchecked():
    (point,) = points("ep", -15, activity=0.5, **CONV)
    assert 0 < point.miss_errors <= min(point.frame_errors, point.unchecked) <= point.frames


def test_no_active_user_gives_no_frames():
    (point,) = points("ep", 20, activity=0, **CONV)
    assert point.frames == point.mean_rounds == 0 and np.isnan(point.fer)


@pytest.mark.parametrize("out", ["out.json", "out.csv"])
def test_silent_users_with_a_codec_are_shown_stored_and_drawn(out, tmp_path):
    sweep = sim.Sweep(CODE, "ep", [0, 2], errors=5, activity=0.5, **CONV)
    result = sim.run(sweep, workers=1, out=tmp_path / out)
    assert sim.Result.load(tmp_path / out).to_dict() == result.to_dict()
    assert {"fer", "miss_rate", "known_ber"} <= result.to_dict()["points"][0].keys()
    assert "FER" in repr(result) and "misses" in repr(result)
    legend = result.plot(tmp_path / "a.svg").get_legend().get_texts()
    assert not any("limit" in text.get_text() for text in legend)  # that is for all users


@pytest.mark.parametrize(
    "options", [CONV, {"activity": 0.5}, {"channel": "rayleigh"}, {"modulation": "qpsk"}]
)
def test_importance_sampling_says_why_it_does_not_combine(options):
    with pytest.raises(ValueError, match="one symbol on one fixed matrix"):
        sim.Sweep(CODE, "ml", 5, sampling="importance", **options)


@pytest.mark.parametrize(("option", "value"), [("activity", 0.5), ("sampling", "importance")])
def test_what_needs_a_matrix_is_refused_for_a_codebook(option, value):
    with pytest.raises(ValueError, match=f"{option}.*matrix"):
        sim.Sweep(Codebook.from_code(CODE, "bpsk"), "mpa", 5, **{option: value})


def in_the_loop(chips, noise_var, gains, priors):
    llrs = soft_detect(CODE, chips, noise_var, gains=gains, priors=priors)
    return llrs if priors is None else llrs - priors


FORMS = {
    "as detect": lambda code, chips, gains, noise_var: detect(code, chips, "mf"),
    "with other names": lambda c, y, **_: y @ c.matrix > 0,
    "of the chips": lambda y: y @ CODE.matrix > 0,
    "as in the loop": lambda y, noise_var, gains, priors: y[:, 0] @ CODE.matrix,
    "entry": Entry("Mine", DETECTORS["mf"].algorithm),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_users_detector_works_in_sweeps_and_in_tests(form):
    ours, own = points(["mf", FORMS[form]], 5)
    assert own.user_errors == ours.user_errors and own.errors
    assert compare_with_ml(CODE, FORMS[form], 5) == compare_with_ml(CODE, "mf", 5)


def test_a_users_soft_detector_joins_a_coded_sweep_and_a_hard_one_is_refused():
    ours, own = points(["exact", in_the_loop], 1, rounds=2, max_bits=3000, **CONV)
    assert own.errors == pytest.approx(ours.errors, rel=0.05) and own.errors
    for form in ("as detect", "of the chips", "entry"):
        with pytest.raises(ValueError, match="hard decisions"):
            points(FORMS[form], 1, **CONV)


def test_llrs_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match=r"shape \(5,\).*must be LLRs"):
        points(lambda chips, noise_var, gains, priors: np.ones(5), 1, **CONV)

# SPDX-License-Identifier: GPL-3.0-or-later
"""`receiver.Frame`, as a user meets it."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from dispersive import delays, doppler, normal, rayleigh, send
from gnuradio.ud_cdma import Code, coding, detect, soft_detect
from gnuradio.ud_cdma.receiver import Equaliser, Estimator, Frame, LongChannelWarning

pytestmark = pytest.mark.filterwarnings("error")

CODE, PLUS, CODEC = Code.standard(8), Code.named("plus-16x33"), coding.Convolutional(64)
SHORT = Frame(CODE, CODEC, paths=3)


def trial_of(frame, ebn0_db, *, frames=2, antennas=2, activity=1, powers=None):
    rng = np.random.default_rng(0)
    taps = rayleigh(rng, frames, antennas, frame.code.users, powers or [1] * frame.paths)
    return send(frame, rng, taps, ebn0_db, activity)


def test_a_frame_is_the_spread_words_with_pilots_of_the_same_energy():
    code = Code(CODE.matrix * 3)
    frame = Frame(code, CODEC, pilot_chips=100, paths=3)
    info = np.random.default_rng(0).integers(0, 2, (1, 13, 64))
    sent = frame.chips(info)
    assert sent.shape == (1, 13, frame.length) == (1, 13, 140 * 8 + 100 + 2)
    assert np.all(np.abs(sent[..., :-2]) == 3) and not sent[..., -2:].any()
    data = np.delete(sent[0, :, :-2].sum(axis=0), frame.layout.pilot_at)
    assert np.array_equal(data, coding.encode(code, CODEC, info).ravel())
    assert frame.overhead == 100 / 1220


def test_the_loop_loses_far_fewer_words_than_the_pilots_alone():
    options = {"pilot_chips": 128, "paths": 3}
    frame = Frame(PLUS, coding.Convolutional(160), **options)
    alone = Frame(PLUS, frame.codec, pilots_only=True, **options)
    trial = trial_of(frame, 5, frames=4)
    assert trial.lost(frame.receive(trial.heard)).mean() < 0.04
    assert trial.lost(alone.receive(trial.heard)).mean() > 0.06


def test_one_weak_user_gains_from_its_data():
    frame = Frame(PLUS.subset([0]), coding.Convolutional(256), pilot_chips=64, paths=3)
    trial = trial_of(frame, 8, frames=8)
    in_loop, alone = (
        frame.receive(trial.heard).taps,
        [e.taps[0] for e in frame.estimate(trial.heard)],
    )
    assert np.linalg.norm(in_loop - trial.taps) < np.linalg.norm(alone - trial.taps) / 2.5


def test_silent_users_are_found_and_their_words_are_not_delivered():
    trial = trial_of(SHORT, 10, frames=8, activity=0.5)
    result = SHORT.receive(trial.heard, activity=0.5)
    assert np.array_equal(result.active, trial.active) and not trial.lost(result).any()
    assert not result.checked[~trial.active].any() and not result.bits[~trial.active].any()


@pytest.mark.parametrize("codec", [CODEC, None])
@pytest.mark.parametrize("activity", [None, 0.5, 0.99])
@pytest.mark.parametrize("size", [0, 1])
def test_noise_alone_gives_no_active_user(codec, activity, size):
    frame = Frame(Code.standard(4), codec, symbols=None if codec else 20, paths=3)
    heard = size * normal(np.random.default_rng(0), 1 + 3 * size, 2, frame.length)
    result = frame.receive(heard, activity=activity)
    assert not result.active.any() and not result.checked.any()


@pytest.mark.parametrize("subcarriers", [None, 24])
def test_given_taps_need_no_pilots_even_to_find_who_sends(subcarriers):
    frame = Frame(CODE, symbols=64, pilot_chips=0, paths=3, subcarriers=subcarriers)
    trial = trial_of(frame, 20, frames=1, activity=0.5)
    for activity in 0.5, trial.active:
        result = frame.receive(trial.heard, taps=trial.taps, activity=activity)
        assert np.array_equal(result.active, trial.active) and not trial.lost(result).any()
        assert result.noise_var == pytest.approx(trial.noise_var, rel=0.15)


@pytest.mark.parametrize("subcarriers", [None, 24])
def test_a_cycle_of_doppler_is_followed_unasked(subcarriers):
    options = {"pilot_chips": 256, "paths": 2, "subcarriers": subcarriers}
    frame, rng = Frame(CODE, CODEC, **options), np.random.default_rng(0)
    trial = send(frame, rng, doppler(rng, 1, 1, 13, [1, 1], 1, steps=64), 14)
    assert not trial.lost(frame.receive(trial.heard)).any()
    assert not trial.lost(frame.receive(trial.heard, taps=trial.taps)).any()
    still = Frame(CODE, CODEC, estimator=Estimator(max_order=0), **options)
    assert trial.lost(still.receive(trial.heard)).mean() > 0.5


def test_a_carrier_offset_without_noise_gives_no_errors():
    frame, rng = Frame(CODE, symbols=100, pilot_chips=200), np.random.default_rng(0)
    turns = np.linspace(0, 1, frame.length)[:, None] * rng.uniform(-0.3, 0.3, 13)
    trial = send(frame, rng, np.exp(2j * np.pi * (turns + rng.random(13)))[None, :, None, :, None])
    assert not trial.lost(frame.receive(trial.heard)).any()


@pytest.mark.parametrize("ebn0_db", [16, None])
def test_real_chips_up_to_half_a_chip_late_are_separated_uncoded(ebn0_db):
    frame, rng = Frame(PLUS, symbols=40, paths=5, pilot_chips=512), np.random.default_rng(0)
    trial = send(frame, rng, delays(rng, 1, 33, 5), ebn0_db)
    result = frame.receive(trial.heard)
    assert not np.iscomplexobj(trial.heard) and not trial.lost(result).any()
    assert result.noise_var == pytest.approx(trial.noise_var, rel=0.15, abs=1e-6)


def test_uncoded_frames_without_noise_have_no_errors_if_that_is_not_told():
    frame = Frame(CODE, symbols=20, pilot_chips=0, paths=3)
    trial = trial_of(frame, None, frames=8, antennas=1, powers=[1e-3, 0.03, 1])
    assert not trial.lost(frame.receive(trial.heard, taps=trial.taps)).any()


def test_a_stalled_loop_goes_on_with_a_search():
    options = {"modulation": "16qam", "paths": 6}
    frame = Frame(Code.standard(4), coding.Convolutional(60, "3/4"), **options)
    linear = Frame(frame.code, frame.codec, detector="ep", **options)
    trial = trial_of(frame, 45, antennas=1)
    result = frame.receive(trial.heard)
    assert result.checked.all() and not trial.lost(result).any()
    assert trial.lost(linear.receive(trial.heard)).mean() >= 0.5


@pytest.mark.parametrize("paths", [1, 3])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_any_detector_serves(paths, modulation):
    code, calls = Code.standard(4), []

    def soft(chips, noise_var, gains, priors):
        calls.append(chips.shape[2])
        gains = gains if gains.shape[2] > 1 else gains[:, :, 0]
        return soft_detect(code, chips, noise_var, gains=gains, modulation=modulation)

    def hard(code, chips, **options):
        calls.append(code.users)
        return detect(code, chips, "ml", **options)

    coded = [(CODEC, None, each) for each in (*coding.DETECTORS, soft)]
    for codec, symbols, detector in [
        *coded,
        *((None, 9, each) for each in ("mmse-sic", hard, soft)),
    ]:
        options = {"paths": paths, "modulation": modulation, "detector": detector}
        frame = Frame(code, codec, symbols=symbols, **options)
        trial = trial_of(frame, 25, frames=1)
        assert not trial.lost(frame.receive(trial.heard)).any(), detector
    assert set(calls) == {4, 5}


@pytest.mark.parametrize("paths", [1, 3])
def test_a_function_for_one_antenna_gets_plain_rows(paths):
    def zero_forcing(code, chips, gains, noise_var):
        matrix = code.matrix * (np.ones((len(chips), 2)) if gains is None else gains)[:, None]
        assert chips.shape == matrix.shape[:2]
        return (np.linalg.pinv(matrix) @ chips[..., None]).real[..., 0] > 0

    frame = Frame(Code.standard(8, 2), symbols=9, paths=paths, detector=zero_forcing)
    trial = trial_of(frame, 30, antennas=1)
    assert not trial.lost(frame.receive(trial.heard)).any()


def test_the_stages_can_be_replaced():
    trial = trial_of(SHORT, 15)

    def turned(*arguments):
        found = Estimator()(*arguments)
        return replace(found, taps=1j * found.taps)

    def turned_back(layout, heard, estimate, known):
        return Equaliser()(layout, heard, replace(estimate, taps=-1j * estimate.taps), known)

    result = Frame(CODE, CODEC, paths=3, estimator=turned, equaliser=turned_back).receive(
        trial.heard
    )
    assert not trial.lost(result).any()
    assert np.allclose(result.taps, 1j * trial.taps, atol=0.15)


def test_an_estimate_from_pilots_feeds_the_ordinary_detectors():
    frame = Frame(CODE, symbols=20, paths=3)
    trial = trial_of(frame, 25, frames=1)
    chips, gains, noise_var, _ = frame.equalise(trial.heard[0], frame.estimate(trial.heard)[0])
    assert np.array_equal(detect(CODE, chips, gains=gains, noise_var=noise_var).T, trial.info[0])


def test_a_frame_pickles_and_takes_no_frames():
    frame = pickle.loads(pickle.dumps(SHORT))
    assert frame.chips(np.zeros((0, 13, 64))).shape == (0, 13, frame.length)
    assert frame.receive(np.zeros((0, 2, frame.length), "c8")).taps.shape == (0, 2, 13, 3)


@pytest.mark.parametrize("subcarriers", [None, 24])
@pytest.mark.parametrize("powers", [[1] * 5, [1, 1, 1, 0, 0, 0, 0.3], [0, 0, 0, 1], [1] * 6])
def test_a_longer_channel_is_reported_and_no_wrong_word_checks(subcarriers, powers):
    frame = Frame(CODE, CODEC, paths=3, subcarriers=subcarriers)
    trial = trial_of(frame, 15, frames=3, powers=powers)
    with pytest.warns(LongChannelWarning, match="paths=3: .* longer"):
        result = frame.receive(trial.heard)
    assert 3 < result.paths_heard.max() <= len(powers)
    assert not (result.checked & (result.bits != trial.info).any(axis=2)).any()


@pytest.mark.parametrize("taps", [8, 24])
def test_a_channel_with_more_taps_than_pilots_is_reported_though_nothing_decodes(taps):
    frame = Frame(PLUS, coding.Convolutional(256), pilot_chips=256, paths=3, rounds=3)
    with pytest.warns(LongChannelWarning, match="2 of 2 frames"):
        result = frame.receive(trial_of(frame, 10, antennas=1, powers=[1] * taps).heard)
    assert not result.checked.any() and result.paths_heard.max() <= taps
    faint = frame.receive(trial_of(frame, -3, antennas=1).heard)
    assert not faint.checked.any() and (faint.paths_heard == 3).all()


def test_too_few_pilots_are_refused_with_a_number_that_does():
    with pytest.raises(ValueError, match="pilot_chips=20: too few for 13 users") as error:
        Frame(CODE, CODEC, pilot_chips=20, paths=3)
    frame = Frame(CODE, CODEC, pilot_chips=int(re.findall(r"\d+", str(error.value))[-1]), paths=3)
    trial = trial_of(frame, 20, antennas=1)
    assert not trial.lost(frame.receive(trial.heard)).any()


_HEARD = np.ones((1, 1, SHORT.length), "c8")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Frame(CODE), "codec=None and symbols=None"),
        (lambda: Frame(CODE, CODEC, symbols=3), "just one"),
        (lambda: Frame(CODE, "conv"), "codec='conv'"),
        (lambda: Frame(CODE, CODEC, paths=65), "paths=65: .* 1 to 64"),
        (lambda: Frame(Code.standard(64), CODEC, paths=64), "paths=64: must be at most 21"),
        (lambda: Frame(CODE, symbols=2**20), "must be at most 4194304"),
        (lambda: Frame(CODE, CODEC, paths=3, subcarriers=2), "subcarriers=2"),
        (lambda: Frame(CODE, CODEC, detector="ml"), "detector='ml'"),
        (lambda: Frame(CODE, symbols=3, detector="nda"), "one gain for all users"),
        (lambda: Frame(Code([[1, 0], [1, 1]]), CODEC, paths=2, detector=lambda *_: 0), "zeros"),
        (lambda: Frame(CODE, CODEC, estimator=Estimator), "estimator="),
        (lambda: SHORT.chips(np.zeros((1, 13, 63))), r"info has shape \(1, 13, 63\)"),
        (lambda: SHORT.chips(np.full((1, 13, 64), 2)), "info holds 2"),
        (lambda: SHORT.receive(_HEARD[0]), "heard has shape"),
        (lambda: SHORT.receive(_HEARD * np.nan), r"heard\[0, 0, 0\]"),
        (lambda: SHORT.receive(_HEARD, taps=np.ones((13, 2))), r"taps has shape \(13, 2\)"),
        (lambda: SHORT.receive(_HEARD.real, taps=np.full((13, 3), 1j)), "must be complex"),
        (lambda: SHORT.receive(_HEARD, noise_var=-1), "noise_var=-1"),
        (lambda: SHORT.receive(_HEARD, activity=2), "activity=2"),
        (lambda: SHORT.receive(_HEARD, activity=[0.5, 0.5]), "activity="),
        (lambda: Frame(CODE, symbols=1, pilot_chips=0).receive(_HEARD[..., :8]), "at least 21"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()

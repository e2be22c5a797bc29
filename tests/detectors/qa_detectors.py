# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors with one common gain, against exhaustive search."""

import functools
import signal
import sys
import threading
import time

import numpy as np
import oracles
import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code, Detector, codes, detect
from oracles import assert_alike, assert_nearest, transmit
from sample_codes import grown_at_random, reseeded, shuffled, ternary

NAMES = ["nda", "fda", "fda-plus", "ml"]


@pytest.mark.parametrize("detector", NAMES)
@pytest.mark.parametrize("chips", [4, 8])
def test_without_noise_every_word_comes_back(chips, detector, impl):
    code = Code.standard(chips)
    words = oracles.all_words(code.users)[
        :: 17 if (chips, detector, impl) == (8, "fda", "python") else 1
    ]
    bits, unresolved, _ = Detector(code, detector, impl=impl)((2.0 * words - 1) @ code.matrix.T)
    assert np.array_equal(bits, words)
    assert not unresolved.any()


@pytest.mark.parametrize("detector", NAMES)
@pytest.mark.parametrize(
    "code",
    [
        *map(Code.standard, [16, 32, 64, 128, 256]),
        *[Code.standard(16, 24), Code.standard(4, 1), shuffled(32, 70), reseeded(32)],
    ],
    ids=repr,
)
def test_without_noise_random_and_extreme_words_come_back(code, detector, impl):
    words, _ = transmit(code, (32_000 if impl == "cpp" else 1024) // code.chips)
    words[:4] = np.array([[0], [1], [0], [1]])
    words[2:4, -1] ^= 1
    chips = (2.0 * words - 1) @ code.matrix.T
    assert np.array_equal(detect(code, chips, detector, impl=impl), words)


@pytest.mark.parametrize("detector", ["nda", "fda-plus", "ml"])
@pytest.mark.parametrize("left_out", [0, 3])
@pytest.mark.parametrize("chips", [8, 16, 32])
def test_a_codeword_is_found_whether_or_not_its_seed_collides(chips, left_out, detector, impl):
    for seed in range(12):
        code = grown_at_random(chips, left_out, seed)
        sent, clean = transmit(code, 40 if impl == "cpp" or chips < 32 else 3)
        bits, unresolved, _ = Detector(code, detector, impl=impl)(clean)
        assert_nearest(code, clean, bits, 0)
        if detector == "nda" or (chips == 8 and codes.decodability(code)):
            assert not unresolved.any()
        assert detector == "nda" or np.array_equal(bits[~unresolved], sent[~unresolved])


@pytest.mark.parametrize("ebn0_db", [-30, -5, 0, 5, 10])
@pytest.mark.parametrize(
    "code",
    [
        *[Code.standard(4), Code.standard(8), Code.standard(8, 10), shuffled(16, 12)],
        *[shuffled(8, 13), reseeded(8), ternary(5, 9)],
    ],
    ids=repr,
)
def test_ml_is_the_nearest_of_all_codewords(code, ebn0_db, impl):
    _, chips = transmit(code, 80, ebn0_db)
    bits, unresolved, _ = Detector(code, "ml", impl=impl)(chips)
    assert_nearest(code, chips, bits, oracles.exhaustive_distances(code, chips))
    assert not (unresolved.any() and codes.decodability(code))


@pytest.mark.parametrize("ebn0_db", [-5, 4, 9])
@pytest.mark.parametrize("users", [33, 28])
def test_ml_on_16_chips_equals_an_independent_exact_search(users, ebn0_db):
    code = Code.standard(16, users)
    _, chips = transmit(code, 12, ebn0_db)
    least = [oracles.conditioned_distance(code, row) for row in chips]
    for impl in ("cpp", "python"):
        bits, unresolved, _ = Detector(code, "ml", impl=impl)(chips)
        assert_nearest(code, chips, bits, least)
        assert not unresolved.any()


@pytest.mark.parametrize(("size", "ebn0_db", "max_tries"), [(16, 6, 2), (32, 12, 8), (64, 16, 16)])
def test_a_symbol_that_is_not_counted_as_unresolved_is_ml(size, ebn0_db, max_tries, impl):
    code = Code.standard(size)
    sent, chips = transmit(code, 400, ebn0_db)
    bits, unresolved, _ = Detector(code, max_tries=max_tries, impl=impl)(chips)
    assert 0 < unresolved.sum() < len(chips)
    excess = oracles.distances(code, chips, bits) - np.minimum(
        oracles.distances(code, chips, sent),
        oracles.distances(code, chips, detect(code, chips, "ml")),
    )
    assert excess[~unresolved].max() < 1e-3 < excess[unresolved].max()


@pytest.mark.parametrize("detector", NAMES)
@pytest.mark.parametrize(
    ("code", "ebn0_db"),
    [
        *[(Code.standard(4), 2), (Code.standard(8), 5), (Code.standard(16), 0)],
        *[(Code.standard(16), 10), (Code.standard(16, 24), 6), (Code.standard(32), 12)],
        *[(shuffled(32, 60), 9), (Code.standard(64), 17), (Code.standard(128), 22)],
    ],
    ids=repr,
)
def test_cpp_and_python_decide_alike(code, ebn0_db, detector):
    _, chips = transmit(code, 200 if code.chips <= 16 else 512 // code.chips, ebn0_db)
    cap = {"fda": 3, "ml": 600}.get(detector) if code.chips > 8 else None  # Python is slow
    cpp, python = (
        Detector(code, detector, max_tries=cap, impl=impl)(chips) for impl in ("cpp", "python")
    )
    assert_alike(code, chips, cpp.bits, python.bits)
    # On long codes the two prune differently, and so can prove different symbols.
    assert code.chips > 16 or np.array_equal(cpp.unresolved, python.unresolved)


@functools.cache
def decided_in_python(size, detector):
    code = Code.standard(size)
    _, chips = transmit(code, 333, 3 * np.log2(size) + (0 if size < 128 else 2))
    return code, chips, detect(code, chips, detector, impl="python")


@pytest.mark.parametrize("size", [4, 8, 16, 32, 64, 128, 256])
def test_every_simd_target_decides_as_python_does(size, simd_target):
    assert ud_cdma.simd_target() == simd_target
    for detector in ("nda", "fda-plus"):
        code, chips, expected = decided_in_python(size, detector)
        assert_alike(code, chips, detect(code, chips, detector, impl="cpp"), expected)


@pytest.mark.parametrize("detector", NAMES)
@pytest.mark.parametrize("gain", [-0.5, 3e-9, 40 - 30j])
def test_a_common_gain_changes_nothing(gain, detector, impl):
    code = Code.standard(8)
    _, chips = transmit(code, 200, 7)
    scaled = (chips + 1j * chips[::-1] if np.iscomplex(gain) else chips) * gain
    assert np.array_equal(
        detect(code, scaled, detector, gains=gain, impl=impl), detect(code, chips, detector)
    )


def test_the_nda_counts_the_lattice_points_that_are_not_codewords(impl):
    code = Code.standard(4)
    codewords = {tuple(row) for row in (2 * oracles.all_words(5).astype(int) - 1) @ code.matrix.T}
    steps = np.stack(np.meshgrid(*[[-4, 0, 4]] * 4), axis=-1).reshape(-1, 4)
    points = (np.array(sorted(codewords))[:, None] + steps).reshape(-1, 4)
    rejected = Detector(code, "nda", impl=impl)(points).unresolved
    assert rejected.tolist() == [tuple(point) not in codewords for point in points]


@pytest.mark.parametrize("detector", NAMES)
@pytest.mark.parametrize("size", [4, 16, 64])
def test_unusable_chips_are_counted_and_disturb_no_other_symbol(size, detector, impl):
    code = Code.standard(size)
    sent, chips = transmit(code, 70)
    chips = chips.astype(float)
    bad = [0, 31, 32, 40, 69]
    chips[bad, [0, 1, 2, 3, -1]] = [np.nan, np.inf, -np.inf, 1e300, -3e7]
    chips[50] *= 1e3  # large, but usable
    sent[bad] = 0
    bits, _, invalid = Detector(code, detector, max_tries=3, impl=impl)(chips)
    assert invalid == len(bad)
    assert np.array_equal(np.delete(bits, 50, axis=0), np.delete(sent, 50, axis=0))
    assert bits.max() == 1


def test_detect_warns_of_unusable_symbols():
    with pytest.warns(RuntimeWarning, match="1 symbol.* NaN"):
        detect(Code.standard(4), [[np.nan, 0, 0, 0], [5, -1, 1, 1]])


@pytest.mark.parametrize("detector", NAMES)
def test_any_kind_of_array_will_do(detector, impl):
    code = Code.standard(8)
    sent, chips = transmit(code, 10)
    kinds = [chips.tolist(), chips.astype(">f8"), chips.astype(int), np.asfortranarray(chips)]
    for same in [*kinds, np.repeat(chips, 2, axis=1)[:, ::2], chips.astype(complex)]:
        assert np.array_equal(detect(code, same, detector, impl=impl), sent)
    assert np.array_equal(detect(code, chips[0], detector, impl=impl), sent[0])
    for empty in ([], np.zeros((0, 8))):
        assert detect(code, empty, detector, impl=impl).shape == (0, 13)


def test_an_array_can_be_reused_for_the_bits(impl):
    code = Code.standard(8)
    sent, chips = transmit(code, 50)
    out, decide = np.full((50, 13), 9, np.uint8), Detector(code, impl=impl)
    assert decide(chips, out=out).bits is out
    assert np.array_equal(out, sent)
    with pytest.raises(ValueError, match=r"out=.*uint8 array of shape \(50, 13\)"):
        decide(chips, out=out.astype(int))


def test_ctrl_c_ends_a_long_call():
    code = Code.standard(64)
    noise = np.tile(transmit(code, 10, -20)[1], (2000, 1))  # minutes of work
    out = np.full((len(noise), code.users), 9, np.uint8)

    def interrupt_once_started():
        while out[0, 0] == 9:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt_once_started).start()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a runner may ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            Detector(code)(noise, out=out)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert out[-1, 0] == 9


def test_a_call_lets_other_threads_run():
    code = Code.standard(16)
    detector = Detector(code, "ml")
    bits, chips = transmit(code, 30_000, -5)
    decide, (symbols, _) = detector._native.detect, detector.check(chips, None, None)
    interval, finished = sys.getswitchinterval(), []
    sys.setswitchinterval(1000)  # so the worker keeps the GIL unless it gives it up
    try:
        worker = threading.Thread(target=lambda: finished.append(decide(*symbols, 0, bits)))
        worker.start()
        ran_meanwhile = not finished
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert ran_meanwhile and finished


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"detector": "fda+"}, r"detector='fda\+': must be one of nda, fda, fda-plus, ml"),
        ({"chips": np.zeros((3, 7))}, r"chips has shape \(3, 7\): must be \(symbols, 8\)"),
        ({"chips": [["1"] * 8]}, "chips=.*must hold numbers"),
        ({"impl": "c"}, "impl='c'"),
        ({"max_tries": 0}, "max_tries=0"),
        ({"noise_var": -1}, "noise_var=-1"),
        ({"noise_var": np.inf}, "noise_var=inf"),
        ({"gains": 0}, "gains=0"),
        ({"gains": np.nan}, "gains=nan"),
        ({"gains": 1j}, "chips are real"),
        ({"gains": np.ones(8)}, r"gains has shape \(8,\).*\(13 users\) or \(3 symbols, 13 users\)"),
        ({"gains": np.arange(13), "detector": "fda"}, "one common gain"),
        ({"gains": np.arange(39).reshape(3, 13), "detector": "nda"}, "one common gain"),
        ({"code": ternary(8, 9), "detector": "nda"}, "columns of a standard code"),
    ],
)
def test_bad_input_is_refused_by_name_and_value(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        detect(**{"code": Code.standard(8), "chips": np.zeros((3, 8)), **arguments})

# SPDX-License-Identifier: GPL-3.0-or-later
"""Properties of the stream blocks over codes, stream cuts, tags and parameters."""

import numpy as np
import pytest
import sample_codes
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.testing import run_block
from hypothesis import given
from hypothesis import strategies as st

variants = st.sampled_from([ud_cdma, ud_cdma.pyblocks])
cuts = st.none() | st.integers(1, 300)
seeds = st.integers(0, 2**64 - 1)
counts = st.integers(0, 60)


@st.composite
def ud_codes(draw):
    chips = draw(st.sampled_from([4, 8, 16]))
    users = draw(st.integers(1, Code.standard(chips).users))
    shuffle = draw(st.none() | seeds)
    if shuffle is None:
        return Code.standard(chips, users)
    return sample_codes.shuffled(chips, users, shuffle)


any_codes = ud_codes() | st.builds(
    sample_codes.ternary, st.integers(1, 9), st.integers(1, 9), seeds
)


def words(code, symbols, seed):
    """Random bits, and each user's chips."""
    bits = np.random.default_rng(seed).integers(0, 2, (symbols, code.users), np.uint8)
    return bits, (2 * bits[..., None].astype("f4") - 1) * code.matrix.T


@given(variants, ud_codes(), counts, seeds, cuts, st.sampled_from(["fda-plus", "ml"]), st.data())
def test_whole_symbols_and_their_tags_come_back(variant, code, count, seed, cut, detector, data):
    bits, _ = words(code, count, seed)
    stream = np.append(bits, np.ones(data.draw(st.integers(0, code.users - 1)), "u1"))
    offsets = data.draw(st.lists(st.integers(0, len(stream)), max_size=8))
    tags = [(offset, f"tag {i}") for i, offset in enumerate(offsets)]
    chips, moved = run_block(variant.spreader(code), [stream], ["f4"], tags=tags, cut=cut)
    block = variant.despreader(code, detector)
    decided, back = run_block(block, [chips], ["u1"], tags=moved, cut=cut)
    assert np.array_equal(decided, bits.ravel())
    assert back == sorted((at - at % code.users, key) for at, key in tags if at < bits.size)


@given(variants, any_codes, counts, seeds, cuts, st.data())
def test_the_faded_chips_are_those_of_the_reported_gains(variant, code, count, seed, cut, data):
    options = {
        "common_gain": data.draw(st.booleans()),
        "block_symbols": data.draw(st.integers(1, 2**30)),
        "doppler": data.draw(st.floats(0, 0.5)),
        "power_control_db": data.draw(st.none() | st.floats(-100, 100)),
        "rician_k": data.draw(st.floats(0, 1e9)),
    }
    _, apart = words(code, count, seed)

    def fade(cut):
        block = variant.rayleigh_channel(code, 300, seed=seed, **options)
        return run_block(block, [apart], ["c8", "c8"], cut=cut)

    chips, gains, _ = fade(cut)
    expected = np.einsum("su,suc->sc", gains.reshape(count, code.users), apart)
    assert chips == pytest.approx(expected.ravel(), abs=1e-4)
    assert np.array_equal(gains, fade(None)[1])


@given(variants, any_codes, st.integers(1, 20), seeds, cuts, st.integers(1, 16))
def test_precoding_makes_any_multipath_flat(variant, code, count, seed, cut, paths):
    _, apart = words(code, count, seed)
    source = variant.channel_taps(code, tap_powers_db=[0] * paths, seed=seed)
    taps, _ = run_block(source, [], ["c8"], items=count * code.users, cut=cut)
    precoder = variant.precoder(code, paths=paths)
    sent, gains, _ = run_block(precoder, [apart, taps], ["c8", "c8"], cut=cut)
    channel = variant.multipath_channel(code, 300, paths=paths)
    chips, _ = run_block(channel, [sent, taps], ["c8"], cut=cut)
    expected = np.einsum("su,suc->sc", gains.reshape(count, code.users), apart)
    assert chips == pytest.approx(expected.ravel(), abs=1e-2)


@given(variants, st.lists(st.floats(width=32), min_size=1, max_size=4), seeds, cuts, st.booleans())
def test_wild_chips_or_gains_spoil_only_their_symbol(variant, wild, seed, cut, in_gains):
    code = Code.standard(4)
    bits, apart = words(code, 9, seed)
    inputs = [apart.sum(axis=1).astype("c8"), np.ones(bits.shape, "c8")]
    inputs[in_gains][4, : len(wild)] = wild
    options = {"gains_port": True, "chip_type": "complex"}
    hard = run_block(variant.despreader(code, **options), inputs, ["u1"], cut=cut)[0]
    llrs = run_block(variant.soft_despreader(code, 0.1, **options), inputs, ["f4"], cut=cut)[0]
    assert np.isfinite(llrs).all() and hard.max() <= 1
    for decided in (hard, llrs > 0):
        assert np.array_equal(np.delete(decided.reshape(9, 5), 4, 0), np.delete(bits, 4, 0))


@given(variants, any_codes, counts, seeds, cuts, st.integers(0, 200), st.integers(0, 900))
def test_the_sink_stops_on_the_symbol_that_meets_a_rule(
    variant, code, count, seed, cut, most, bits
):
    wrong = np.random.default_rng(seed).random((count, code.users)) < 0.2
    sink = variant.ber_sink(code, max_errors=most, max_bits=bits, print_report=False)
    run_block(sink, [np.zeros(wrong.size, "u1"), wrong.astype("u1")], [], cut=cut)
    errors = counted = 0
    for row in wrong:
        errors, counted = errors + row.sum(), counted + len(row)
        if 0 < most <= errors or 0 < bits <= counted:
            break
    assert (sink.errors(), sink.bits()) == (errors, counted)


JUNK = [None, -1, 0, 1.5, 2**70, 1e300, np.nan, -np.inf, 1j, True, "", "1", b"1", [], [[]], {}]
JUNK += [[1, [2]], [np.nan] * 5, ["a"] * 5, np.zeros((2, 2, 2)), object()]
KEYWORDS = {
    "spreader": "user_ids combine chip_type",
    "awgn_channel": "ebn0_db seed chip_type",
    "rayleigh_channel": "ebn0_db seed common_gain block_symbols doppler power_control_db rician_k "
    "powers_db estimate_error",
    "channel_taps": "tap_powers_db block_symbols doppler seed",
    "precoder": "paths power_control_db peak_limit_db",
    "multipath_channel": "ebn0_db paths precoded seed",
    "despreader": "detector gains gains_port noise_var max_tries chip_type",
    "soft_despreader": "noise_var gains gains_port chip_type method",
    "ber_sink": "detectors max_errors max_bits labels symbols_per_trial print_report",
}


def refuses(call, keyword, **arguments):
    try:
        call(**arguments)
    except (TypeError, ValueError) as error:
        assert keyword in str(error) and "incompatible" not in str(error), arguments
        return True
    return False


@pytest.mark.parametrize("name", KEYWORDS)
def test_both_variants_refuse_the_same_junk_by_name(name):
    keywords = ["code", *KEYWORDS[name].split()]
    good = {"code": Code.standard(4)}
    good |= {key: 1 for key in ("ebn0_db", "noise_var") if key in keywords}
    for keyword in keywords:
        for junk in JUNK:
            cpp, python = (
                refuses(getattr(variant, name), keyword, **{**good, keyword: junk})
                for variant in (ud_cdma, ud_cdma.pyblocks)
            )
            assert cpp == python, (keyword, junk)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    ("name", "keyword"),
    [
        ("awgn_channel", "ebn0_db"),
        ("despreader", "gains"),
        ("despreader", "noise_var"),
        ("soft_despreader", "noise_var"),
    ],
)
def test_a_setter_refuses_what_the_constructor_does(name, keyword, variant):
    make = getattr(variant, name)
    good = {"code": Code.standard(4), keyword: 1}
    setter = getattr(make(**good), f"set_{keyword}")
    for junk in JUNK:
        expected = refuses(make, keyword, **{**good, keyword: junk})
        assert refuses(setter, keyword, **{keyword: junk}) == expected, junk


def test_the_largest_sizes_run_and_larger_ones_are_refused(variant):
    code = Code.standard(256)
    _, apart = words(code, 3, 1)
    taps = np.zeros((3, 1025, 16), "c8")
    taps[..., 0] = 1
    channel = variant.multipath_channel(code, 300, paths=16, precoded=False)
    chips, _ = run_block(channel, [apart, taps], ["c8"])
    assert chips == pytest.approx(apart.sum(axis=1).ravel(), abs=1e-3)
    sink = variant.ber_sink(code, detectors=32, print_report=False)
    run_block(sink, [np.zeros(2050, "u1")] * 33, [])
    assert sink.bits() == 2050
    for name, beyond in [
        ("precoder", {"paths": 257}),
        ("ber_sink", {"detectors": 33}),
        ("ber_sink", {"symbols_per_trial": 2**20 + 1}),
        ("despreader", {"max_tries": 2**20 + 1}),
    ]:
        assert refuses(getattr(variant, name), *beyond, code=code, **beyond)

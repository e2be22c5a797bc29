# SPDX-License-Identifier: GPL-3.0-or-later
"""The spreader, AWGN channel and despreaders, in flowgraphs."""

import numpy as np
import oracles
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.testing import array_source, run_block
from oracles import rayleigh_gains, transmit
from scipy import stats

CODE = Code.standard(8)


@pytest.mark.parametrize("cut", [None, 1, 50])
@pytest.mark.parametrize("size", [4, 8, 16, 32, 64, 128, 256])
def test_no_symbol_is_lost_at_any_size(size, cut, variant):
    code = Code.standard(size)
    bits, chips = transmit(code, 73)
    assert np.array_equal(
        run_block(variant.spreader(code), [bits], ["f4"], cut=cut)[0], chips.ravel()
    )
    assert np.array_equal(
        run_block(variant.despreader(code), [chips], ["u1"], cut=cut)[0], bits.ravel()
    )


@pytest.mark.parametrize("size", [4, 256])
@pytest.mark.parametrize(("chip_type", "dtype"), [("float", "f4"), ("complex", "c8")])
def test_users_can_be_kept_apart(size, chip_type, dtype, variant):
    code = Code.standard(size)
    bits, _ = transmit(code, 3)
    block = variant.spreader(code, combine=False, chip_type=chip_type)
    assert block.output_signature().sizeof_stream_item(0) == size * np.dtype(dtype).itemsize
    expected = (2.0 * bits[..., None] - 1) * code.matrix.T
    assert np.array_equal(run_block(block, [bits], [dtype])[0], expected.ravel())


def test_spreaders_of_some_users_add_up_to_the_whole(variant):
    bits, chips = transmit(CODE, 20)
    parts = [
        run_block(
            variant.spreader(CODE, user_ids=ids, chip_type="complex"), [bits[:, ids]], ["c8"]
        )[0]
        for ids in ([12], [3, 0, 1, 2], list(range(4, 12)))
    ]
    assert np.array_equal(sum(parts), chips.ravel())


@pytest.mark.parametrize("cut", [None, 13])
def test_tags_move_to_the_start_of_their_symbol(cut, variant):
    bits, chips = transmit(CODE, 3000)
    tags = [(0, "first"), (25, "inside"), (13 * 2999, "last")]
    moved = run_block(variant.spreader(CODE), [bits], ["f4"], tags=tags, cut=cut)[1]
    assert moved == [(0, "first"), (8, "inside"), (8 * 2999, "last")]
    assert (
        run_block(variant.awgn_channel(CODE, 9), [chips], ["f4"], tags=moved, cut=cut)[1] == moved
    )
    block = variant.despreader(CODE, gains_port=True)  # both inputs are tagged; one copy comes out
    back = run_block(block, [chips, np.ones(bits.shape, "c8")], ["u1"], tags=moved, cut=cut)[1]
    assert back == [(0, "first"), (13, "inside"), (13 * 2999, "last")]


@pytest.mark.parametrize(("chip_type", "dtype"), [("float", "f4"), ("complex", "c8")])
def test_the_noise_is_white_and_gaussian_with_the_set_variance(chip_type, dtype, variant):
    block = variant.awgn_channel(CODE, 0, seed=1, chip_type=chip_type)
    block.set_ebn0_db(10)
    assert (block.ebn0_db(), block.noise_var()) == (10, pytest.approx(0.4))
    noise = (run_block(block, [np.ones(200_000, dtype)], [dtype])[0] - 1).view("f4") / np.sqrt(0.4)
    assert stats.kstest(noise, "norm").pvalue > 0.001
    correlation = np.fft.irfft(np.abs(np.fft.rfft(noise)) ** 2)[1:] / len(noise)
    assert np.abs(correlation).max() < 7 / np.sqrt(len(noise))  # no replay at any lag


def test_a_seed_fixes_the_noise_however_the_stream_is_cut(variant):
    def noise(seed, cut=None):
        block = variant.awgn_channel(CODE, 5, seed=seed, chip_type="complex")
        return run_block(block, [np.zeros(3000, "c8")], ["c8"], cut=cut)[0].tolist()

    assert noise(0) == noise(0, 7) == noise(0, 1025)
    assert noise(0) != noise(1) != noise(None) != noise(None)


@pytest.mark.parametrize("detector", ["nda", "fda", "fda-plus", "ml"])
def test_a_despreader_decides_and_counts_as_the_array_call_does(detector, variant):
    code = Code.standard(16)
    _, chips = transmit(code, 200, 1, gains=2j)
    chips[5] = np.nan
    expected = ud_cdma.Detector(code, detector, max_tries=1)(chips, 2j)
    block = variant.despreader(code, detector, gains=2j, max_tries=1, chip_type="complex")
    bits, tags = run_block(block, [chips], ["u1"], cut=1000)
    assert np.array_equal(bits, expected.bits.ravel())
    assert tags == [(33 * symbol, "unresolved") for symbol in np.flatnonzero(expected.unresolved)]
    assert (block.symbols(), block.invalid(), block.unresolved()) == (200, 1, len(tags))
    assert bool(tags) == (detector != "ml")


@pytest.mark.parametrize("port", [False, True])
def test_despreaders_take_gains(port, variant):
    gains = rayleigh_gains(CODE, 60) if port else rayleigh_gains(CODE, 1)[0]
    _, chips = transmit(CODE, 60, 8, gains)
    inputs, options = (
        ([chips, gains], {"gains_port": True}) if port else ([chips], {"gains": gains})
    )
    hard = variant.despreader(CODE, "ml", chip_type="complex", **options)
    bits = run_block(hard, inputs, ["u1"], cut=100)[0].reshape(-1, 13)
    oracles.assert_nearest(
        CODE, chips, bits, oracles.exhaustive_distances(CODE, chips, gains), gains
    )
    soft = variant.soft_despreader(CODE, 9.0, chip_type="complex", **options)
    soft.set_noise_var(0.6)
    expected = oracles.exhaustive_llrs(CODE, chips, 0.6, gains).ravel()
    assert run_block(soft, inputs, ["f4"], cut=100)[0] == pytest.approx(
        expected, rel=1e-3, abs=0.01
    )


def test_setters_take_good_values_and_keep_them_after_bad_ones(variant):
    bits, chips = transmit(CODE, 10, gains=-3.0)
    block = variant.despreader(CODE, "fda")
    block.set_gains(-3)
    for gains in (np.arange(13), [1, 2], np.nan, 0, 1j):
        with pytest.raises(ValueError, match="gains"):
            block.set_gains(gains)
    with pytest.raises(ValueError, match="noise_var=-1"):
        block.set_noise_var(-1)
    with pytest.raises(ValueError, match="ebn0_db=nan"):
        variant.awgn_channel(CODE, 5).set_ebn0_db(np.nan)
    assert np.array_equal(run_block(block, [chips], ["u1"])[0], bits.ravel())


def test_a_missing_gains_input_is_refused_at_the_start(variant):
    top = gr.top_block()
    top.connect(
        array_source(np.zeros(8, "f4")),
        variant.despreader(CODE, gains_port=True),
        blocks.null_sink(1),
    )
    with pytest.raises((ValueError, RuntimeError), match="gains input|2 needed, 1 connected"):
        top.run()


def test_bad_streams_end_the_flowgraph_with_a_message(variant, capfd):
    assert not run_block(variant.spreader(CODE), [np.full(13, 200, "u1")], ["f4"])[0].size
    log = "".join(capfd.readouterr())
    assert "bits holds 200: each item must be one bit" in log


def faded(code, modulation="bpsk", symbols=200, **options):
    """The bits, and the chips and gains that the Rayleigh Channel gives without noise."""
    bits = np.random.default_rng(1).integers(
        0, 2, (symbols, code.users * code.points(modulation).bits), "u1"
    )
    apart = run_block(
        ud_cdma.spreader(code, combine=False, modulation=modulation),
        [bits],
        ["f4" if modulation == "bpsk" else "c8"],
    )[0]
    channel = ud_cdma.rayleigh_channel(code, 100, seed=1, modulation=modulation, **options)
    return bits, run_block(channel, [apart], ["c8", "c8"])[:2]


@pytest.mark.parametrize("detector", ["nda", "fda"])
def test_a_deep_fade_under_power_control_is_an_unresolved_symbol(detector, variant, capfd):
    bits, (chips, gains) = faded(CODE, power_control_db=20)
    block = variant.despreader(CODE, detector, gains_port=True, chip_type="complex")
    decided, tags = run_block(block, [chips, gains], ["u1"], cut=100)
    deep = (gains.reshape(-1, 13) != 1).any(axis=1)
    assert 10 < deep.sum() == block.unresolved()
    assert [offset // 13 for offset, _ in tags] == np.flatnonzero(deep).tolist()
    assert np.array_equal(decided.reshape(-1, 13)[~deep], bits[~deep])
    at_gain_1 = run_block(variant.despreader(CODE, detector, chip_type="complex"), [chips], ["u1"])
    assert np.array_equal(decided, at_gain_1[0])
    assert "".join(capfd.readouterr()).count("needs one gain common to all users") == 1


@pytest.mark.parametrize("shape", [{}, {"antennas": 2}, {"gain_per_chip": True}], ids=str)
@pytest.mark.parametrize("detector", ud_cdma.DETECTORS)
def test_no_detector_ends_the_stream_on_a_channels_gains(detector, shape, variant):
    code = Code.standard(4)
    bits, (chips, gains) = faded(code, symbols=20, **shape)
    gains[::3] = gains[-20:] = 0  # as for silent users
    gains[25] = np.nan
    block = variant.despreader(
        code, detector, gains_port=True, noise_var=1e-9, chip_type="complex", **shape
    )
    assert run_block(block, [chips, gains], ["u1"])[0].size == bits.size


def test_soft_output_goes_on_where_the_gains_rule_out_the_exact_sum(variant, capfd):
    bits, inputs = faded(CODE, "qpsk", symbols=10)
    block = variant.soft_despreader(CODE, 0.01, gains_port=True, modulation="qpsk")
    llrs = run_block(block, inputs, ["f4"], cut=50)[0]
    assert np.array_equal(llrs > 0, bits.ravel())
    assert "".join(capfd.readouterr()).count("goes on with method='fast'") == 1


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("spreader", {"code": 8}, "code=8: must be a Code"),
        ("spreader", {"user_ids": [13]}, r"user_ids=\[13\]"),
        ("spreader", {"combine": "no"}, "combine='no'"),
        ("spreader", {"chip_type": "int"}, "chip_type='int': must be one of float, complex"),
        ("awgn_channel", {"ebn0_db": "9"}, "ebn0_db='9'"),
        ("awgn_channel", {"ebn0_db": 9, "seed": -1}, "seed=-1"),
        ("despreader", {"detector": "best"}, "detector='best'"),
        ("despreader", {"gains": np.ones((2, 13))}, r"gains has shape \(2, 13\)"),
        ("despreader", {"gains": 2, "gains_port": True}, "gains=2: must be None"),
        ("despreader", {"detector": "nda", "gains": np.arange(13)}, "one common gain"),
        ("soft_despreader", {"noise_var": None}, "noise_var=None"),
        ("ber_sink", {"detectors": 0}, "detectors=0"),
        ("ber_sink", {"labels": ["a", "b"]}, "labels=.*1 name"),
        ("ber_sink", {"max_bits": -1}, "max_bits=-1"),
        ("rayleigh_channel", {"ebn0_db": 9, "doppler": 100}, "doppler=100: .*0 to 0.5"),
        ("rayleigh_channel", {"ebn0_db": 9, "powers_db": [0, 3]}, r"powers_db=\[0, 3\].*13"),
        ("channel_taps", {"tap_powers_db": []}, r"tap_powers_db=\[\].*1 to 256"),
        ("precoder", {"paths": 0}, "paths=0"),
        ("precoder", {"peak_limit_db": np.inf}, "peak_limit_db=inf"),
        ("multipath_channel", {"ebn0_db": 9, "precoded": None}, "precoded=None"),
    ],
)
def test_bad_arguments_are_refused_by_name_and_value(name, arguments, message, variant):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(variant, name)(**{"code": CODE, **arguments})


@pytest.mark.parametrize("detector", ud_cdma.DETECTORS)
def test_every_detector_in_the_table_makes_a_block(detector):
    _, chips = transmit(CODE, 40, 9)
    block = ud_cdma.despreader(CODE, detector, noise_var=100)
    block.set_noise_var(0.5)
    expected = ud_cdma.detect(CODE, chips, detector, noise_var=0.5)
    assert np.array_equal(run_block(block, [chips], ["u1"], cut=100)[0], expected.ravel())

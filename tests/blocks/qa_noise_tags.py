# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs in which the gains leave some of the signal unexplained."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, channels, coding
from gnuradio.ud_cdma.codes.spreading import spread_apart

CODE = Code.standard(8)
TAPS = (0, -10, -13)


def source(data, vector=1):
    return blocks.vector_source_f(data.astype("f4").ravel().tolist(), False, vector)


def through(variant, kind, bits, ebn0_db, receivers, sink, rate=1):
    """Runs the bits through the channel, and its chips and gains through each of `receivers`."""
    top, sent = gr.top_block(), source(spread_apart(CODE, bits), CODE.chips)
    options = {"seed": 1, "rate": rate}
    if kind == "echoes":
        channel = variant.multipath_channel(CODE, ebn0_db, precoded=False, **options)
        top.connect(variant.channel_taps(CODE, tap_powers_db=TAPS, seed=1), (channel, 1))
    else:
        channel = variant.rayleigh_channel(CODE, ebn0_db, estimate_error=0.1, **options)
    top.connect(sent, channel, *receivers, sink)
    top.connect(*((block, 1) for block in (channel, *receivers)))
    top.run()
    return np.array(sink.data())


PORTS = {"gains_port": True, "chip_type": "complex"}


@pytest.mark.parametrize("kind", ["estimates", "echoes"])
def test_the_loop_decodes_with_the_thermal_noise_alone_as_its_setting(variant, kind):
    codec = coding.named("conv", 200)
    info = np.random.default_rng(1).integers(0, 2, (4, CODE.users, 200))
    noise_var = ud_cdma.noise_variance(CODE, 40, rate=codec.rate)
    receiver = variant.iterative_despreader(CODE, codec, noise_var, **PORTS)
    bits, sink = coding.coded_bits(CODE, codec, info), blocks.vector_sink_b()
    got = through(variant, kind, bits, 40, [receiver], sink, codec.rate)
    assert (got.reshape(4, 200, -1).swapaxes(1, 2) != info).any(axis=2).sum() <= 1


@pytest.mark.parametrize(
    ("kind", "finds_activity"), [("estimates", False), ("echoes", False), ("estimates", True)]
)
def test_llrs_foresee_their_own_errors(variant, kind, finds_activity):
    bits = np.random.default_rng(1).integers(0, 2, (512, CODE.users))
    noise_var = ud_cdma.noise_variance(CODE, 40)
    first = [ud_cdma.activity_detector(CODE, noise_var, **PORTS)] * finds_activity
    receivers = [*first, variant.soft_despreader(CODE, noise_var, **PORTS)]
    llrs = through(variant, kind, bits, 40, receivers, blocks.vector_sink_f())
    foreseen = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llrs), 50))))
    assert 0.5 < np.sum((llrs > 0) != bits.ravel()) / foreseen < 2


@pytest.mark.parametrize("cut", [26, 10_000])
def test_the_larger_noise_counts_from_the_symbol_of_its_tag(variant, cut):
    rng = np.random.default_rng(1)
    chips = rng.normal(size=(9, CODE.chips)).astype("f4")
    stated = {2: 5.0, 4: 0.5, 6: 9.0, 7: "no number"}
    tags = [
        gr.python_to_tag((at * CODE.users, pmt.intern("noise_var"), pmt.to_pmt(value), pmt.PMT_F))
        for at, value in stated.items()
    ]
    top, sink = gr.top_block(), blocks.vector_sink_f()
    block = variant.soft_despreader(CODE, 2.0, gains_port=True)
    top.connect(source(chips), block, sink)
    top.connect(blocks.vector_source_c([1] * 9 * CODE.users, False, 1, tags), (block, 1))
    top.run(cut)
    rows = zip(chips, [2, 2, 5, 5, 2, 2, 9, 9, 9], strict=True)
    expected = [ud_cdma.soft_detect(CODE, row, noise_var) for row, noise_var in rows]
    assert sink.data() == pytest.approx(np.ravel(expected), abs=1e-3)


@pytest.mark.parametrize("kind", ["estimates", "echoes"])
def test_the_tag_is_the_power_of_what_the_gains_leave(variant, kind):
    bits = np.random.default_rng(1).integers(0, 2, (2048, CODE.users))
    chips, gains = blocks.vector_sink_c(), blocks.vector_sink_c()
    top = gr.top_block()
    if kind == "echoes":
        channel = variant.multipath_channel(CODE, 10, precoded=False, seed=1)
        top.connect(variant.channel_taps(CODE, tap_powers_db=TAPS, seed=1), (channel, 1))
    else:
        channel = variant.rayleigh_channel(CODE, 10, estimate_error=0.1, seed=1)
    top.connect(source(spread_apart(CODE, bits), CODE.chips), channel, chips)
    top.connect((channel, 1), gains)
    top.run()
    signal = channels.superpose(CODE, bits, np.reshape(gains.data(), bits.shape))
    left = np.mean(np.abs(np.array(chips.data()) - signal.ravel()) ** 2) / 2
    assert pmt.to_double(gains.tags()[-1].value) == pytest.approx(left, rel=0.05)
    assert len(gains.tags()) <= 12

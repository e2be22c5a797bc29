# SPDX-License-Identifier: GPL-3.0-or-later
import os
import time

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, pdu, ud_cdma
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.testing import run_block
from scipy import stats

CODE = Code.standard(4)


def streams(symbols, *rates):
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (symbols, 5), np.uint8)
    return [sent, *(sent ^ (rng.random(sent.shape) < rate) for rate in rates)]


def endless(sink):
    top = gr.top_block()
    zeros = blocks.null_source(1)
    for port in (0, 1):
        top.connect(zeros, (sink, port))
    return top


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("cut", [None, 3])
def test_errors_are_counted_for_each_detector_and_user(cut, variant):
    sent, *decided = streams(3000, 0.1, [0, 0.01, 0.02, 0.03, 0.04])
    sink = variant.ber_sink(CODE, detectors=2)
    run_block(sink, [sent, *decided], [], cut=cut)
    assert sink.bits() == sent.size
    for i, wrong in enumerate(np.array(decided) != sent):
        assert (sink.errors(i), sink.symbol_errors(i)) == (wrong.sum(), wrong.any(axis=1).sum())
        assert sink.ber(i) == pytest.approx(wrong.mean())
        assert sink.user_ber(i) == pytest.approx(wrong.mean(axis=0))
    with pytest.raises(ValueError, match="i=2"):
        sink.ber(2)


@pytest.mark.parametrize("trial", [1, 7])
def test_the_interval_takes_clumps_of_errors_as_one_trial(trial, variant):
    faulty = np.random.default_rng(1).random(2000) < 0.1
    wrong = np.repeat(faulty, 5 * trial).astype(np.uint8)
    sink = variant.ber_sink(CODE, symbols_per_trial=trial)
    run_block(sink, [0 * wrong, wrong], [], cut=1001)
    exact = stats.binomtest(faulty.sum(), len(faulty)).proportion_ci()
    assert sink.interval() == pytest.approx(tuple(exact), rel=0.01)
    assert sink.user_interval()[3] == pytest.approx(tuple(exact), rel=0.01)


ALONE = Code.standard(4, 1)
RAYLEIGH_BER_AT_10_DB = (1 - np.sqrt(10 / 11)) / 2


def in_fading(variant, seed, code=ALONE, sink=None, **fading):
    """The sink, after a run at 10 dB."""
    top, source = gr.top_block(), analog.random_uniform_source_b(0, 2, seed + 1)
    channel = variant.rayleigh_channel(code, 10, seed=seed, **fading)
    despreader = ud_cdma.despreader(code, gains_port=True, chip_type="complex")
    sink = variant.ber_sink(code, print_report=False, **sink)
    top.connect(source, ud_cdma.spreader(code, combine=False), channel, despreader, (sink, 1))
    top.connect((channel, 1), (despreader, 1))
    top.connect(source, sink)
    top.run()
    return sink


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


@pytest.mark.parametrize("runs", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("stop", [{"max_bits": 2e4}, {"max_errors": 100}], ids=str)
@pytest.mark.parametrize("fading", [{"block_symbols": 200}, {"doppler": 0.001}], ids=str)
def test_the_default_interval_covers_in_slow_fading(fading, stop, runs):
    intervals = [in_fading(ud_cdma, seed, sink=stop, **fading).interval() for seed in range(runs)]
    print(f"covers {coverage(intervals, RAYLEIGH_BER_AT_10_DB):.0%}")
    assert coverage(intervals, RAYLEIGH_BER_AT_10_DB) >= 0.9
    if "max_bits" in stop:
        assert np.median(np.diff(intervals)) < 2 * RAYLEIGH_BER_AT_10_DB


def test_the_interval_of_the_fer_covers_in_slow_fading():
    options = {"max_bits": 1e4, "frame_bits": 20}
    sinks = (in_fading(ud_cdma, seed, sink=options, block_symbols=400) for seed in range(30))
    lost = stats.expon(scale=10).expect(lambda snr: 1 - stats.norm.cdf(np.sqrt(2 * snr)) ** 20)
    assert coverage([sink.fer_interval() for sink in sinks], lost) >= 0.9


def test_a_run_within_one_fade_says_that_it_knows_little(variant):
    sink = in_fading(variant, 1, sink={"max_bits": 5000}, block_symbols=10**6)
    assert sink.interval()[1] > 0.5 and sink.summary().endswith(", in only 1 fade")


def test_the_length_of_a_fade_comes_through_a_multipath_channel(variant):
    top, source = gr.top_block(), analog.random_uniform_source_b(0, 2, 1)
    taps = variant.channel_taps(CODE, block_symbols=100, seed=1)
    channel = variant.multipath_channel(CODE, 10, precoded=False, seed=1)
    sink = variant.ber_sink(CODE, max_bits=1500, print_report=False)
    despreader = variant.despreader(CODE, chip_type="complex")
    top.connect(source, ud_cdma.spreader(CODE, combine=False), channel, despreader, (sink, 1))
    top.connect(taps, (channel, 1))
    top.connect(source, sink)
    top.run()
    assert sink.summary().endswith(", in only 3 fades")


def counted(variant, wrong, cut=None, **options):
    sink = variant.ber_sink(CODE, print_report=False, **options)
    run_block(sink, [np.zeros(wrong.shape, "u1"), wrong.astype("u1")], [], cut=cut)
    return sink


def runs_of_errors(seed, fades=100):
    """At a mean BER of 0.05, which changes every 50 symbols."""
    rng = np.random.default_rng(seed)
    return rng.random((fades * 50, 5)) < rng.exponential(0.05, (fades, 1)).repeat(50, axis=0)


def test_runs_of_errors_are_found_where_no_channel_tells_of_them():
    intervals = [counted(ud_cdma, runs_of_errors(seed)).interval() for seed in range(40)]
    assert coverage(intervals, 0.05) >= 0.9
    assert np.median(np.diff(intervals)) < 1.3 * 2 * 1.96 * 0.05 / np.sqrt(100)


def test_independent_errors_keep_the_binomial_interval():
    ratios = []
    for seed in range(20):
        wrong = np.random.default_rng(seed).random((4000, 5)) < 0.01
        exact = stats.binomtest(wrong.sum(), wrong.size).proportion_ci(method="wilson")
        ratios.append(np.diff(counted(ud_cdma, wrong).interval()) / np.diff(exact))
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("options", [{}, {"symbols_per_trial": 3}, {"frame_bits": 5}], ids=str)
def test_intervals_depend_neither_on_the_variant_nor_on_the_buffers(options):
    sinks = [
        counted(variant, runs_of_errors(1, 41), cut, **options)
        for variant in (ud_cdma, ud_cdma.pyblocks)
        for cut in (None, 160)
    ]
    found = [[one.interval(), one.fer_interval(), *one.user_interval()] for one in sinks]
    np.testing.assert_allclose(found, found[:1] * 4)


def test_a_rate_from_nothing_is_not_a_number(variant):
    sink, store, top = variant.ber_sink(CODE), blocks.message_debug(), gr.top_block()
    assert np.isnan([sink.ber(), sink.fer(), *sink.user_ber()]).all()
    assert sink.interval() == sink.fer_interval() == (0, 1)
    for port in (0, 1):
        top.connect(blocks.vector_source_b([0] * 5), (sink, port))
    top.msg_connect(sink, "ber", store, "store")
    top.start()
    wait_until(store.num_messages)
    top.stop()
    top.wait()
    message = pmt.to_python(store.get_message(0))
    assert message["ber"] == 0 and np.isnan(message["fer"])


def test_one_unresolved_symbol_is_singular(variant):
    sink = variant.ber_sink(CODE)
    run_block(sink, streams(5, 0), [], tags=[(5, "unresolved")])
    assert sink.summary().endswith(", 1 symbol unresolved")


@pytest.mark.parametrize("cut", [None, 100])
def test_it_stops_on_the_symbol_at_which_all_detectors_have_enough_errors(cut, variant):
    sent, *decided = streams(20_000, 0.1, 0.01)
    sink = variant.ber_sink(CODE, detectors=2, max_errors=200, max_bits=10**9)
    run_block(sink, [sent, *decided], [], cut=cut)
    last = np.searchsorted(np.cumsum((decided[1] != sent).sum(axis=1)), 200)
    assert sink.bits() == 5 * (last + 1)


def test_it_ends_a_stream_without_errors_and_shows_a_bound(variant, capfd):
    sink = variant.ber_sink(CODE, max_errors=10, max_bits=1e6, labels=["clean"])
    endless(sink).run()
    bound = stats.binomtest(0, 200_000).proportion_ci().high
    assert (sink.bits(), sink.interval()) == (10**6, (0, pytest.approx(bound)))
    report = capfd.readouterr().out
    assert f"clean: 0 errors, below {bound:.1e}" in report
    assert "0.00e+00" not in report


def test_both_variants_report_alike_and_show_the_unresolved_symbols():
    reports = []
    for variant in (ud_cdma, ud_cdma.pyblocks):
        sink = variant.ber_sink(CODE, detectors=2, symbols_per_trial=3, print_report=False)
        assert sink.summary() == "no bits yet"
        run_block(
            sink, streams(500, 0.1, 0), [], tags=[(5, "unresolved"), (9, "x"), (50, "unresolved")]
        )
        reports.append(sink.report())
    assert reports[0] == reports[1]
    assert reports[0].count("2 symbols unresolved") == 2


@pytest.mark.parametrize(("shift", "warns"), [(0, False), (1, True)])
def test_misaligned_streams_get_one_warning(shift, warns, variant, capfd):
    sent, decided = streams(5000, 0.2)
    run_block(variant.ber_sink(CODE), [sent, np.roll(decided, shift)], [], cut=500)
    assert "".join(capfd.readouterr()).count("misaligned") == warns


@pytest.mark.parametrize("cut", [None, 500])
@pytest.mark.parametrize(("shift", "warns"), [(0, False), (1, True)])
def test_a_delay_ahead_of_the_streams_is_no_misalignment(shift, warns, cut, variant, capfd):
    sent, decided = streams(5000, 0)
    sent[:4500] = 0  # from a Delay, while the despreader decides on noise
    run_block(variant.ber_sink(CODE), [sent, np.roll(decided, shift)], [], cut=cut)
    assert "".join(capfd.readouterr()).count("misaligned") == warns


def holding(variant, symbols, code):
    """A flowgraph in which stock blocks gather the chips of so many symbols."""
    top, source = gr.top_block(), analog.random_uniform_source_b(0, 2, 1)
    sink, size = variant.ber_sink(code, detectors=2, max_bits=1e6), symbols * code.chips
    spreader = ud_cdma.spreader(code)
    gather = blocks.stream_to_vector(4, size), blocks.vector_to_stream(4, size)
    top.connect(source, spreader, *gather, ud_cdma.despreader(code, "nda"), (sink, 1))
    top.connect(spreader, ud_cdma.despreader(code, "nda"), (sink, 2))
    top.connect(source, sink)
    return top, sink


@pytest.mark.parametrize("symbols", [4096, 16_000])
def test_it_counts_behind_a_block_that_holds_many_symbols(symbols, variant):
    top, sink = holding(variant, symbols, Code.standard(16))
    top.start()
    try:
        wait_until(lambda: sink.bits() >= 1e6)
    finally:
        top.stop()
        top.wait()
    assert sink.errors(0) == sink.errors(1) == 0


def test_a_despreader_ends_with_the_sink_and_does_not_fill_its_long_buffer(variant):
    class chips(gr.sync_block):
        def work(self, inputs, outputs):
            """Ten symbols for the sink, and endless ones once it has ended."""
            count = len(outputs[0]) if self.nitems_written(0) else 10 * CODE.chips
            wait_until(lambda: not self.nitems_written(0) or sink.detail().done())
            outputs[0][:count] = 0
            return count

    top, source = gr.top_block(), chips("chips", None, [np.float32])
    sink, despreader = ud_cdma.ber_sink(CODE, max_bits=50), variant.despreader(CODE, "nda")
    top.connect(blocks.null_source(1), sink)
    top.connect(source, despreader, (sink, 1))
    top.run()
    assert despreader.symbols() < 16_000


def test_it_says_why_if_a_block_holds_more_than_its_buffers(variant, capfd):
    top, sink = holding(variant, 100_000, CODE)
    top.start()
    try:
        wait_until(lambda: b"holds over 16384" in os.pread(1, 9999, 0) + os.pread(2, 9999, 0))
    finally:
        top.stop()
        top.wait()
    assert sink.bits() == 0


def test_packed_bytes_get_a_message(variant, capfd):
    sink = variant.ber_sink(CODE)
    run_block(sink, [np.zeros(5, "u1"), np.full(5, 255, "u1")], [])
    assert sink.bits() == 0
    assert "input 1 holds 255" in "".join(capfd.readouterr())


def test_it_publishes_its_figures_and_is_reset_while_running(variant):
    sent, decided = streams(100, 0.1)
    sink, store, top = variant.ber_sink(CODE), blocks.message_debug(), gr.top_block()
    for port, bits in enumerate((sent, decided)):
        feed = pdu.pdu_to_tagged_stream(gr.types.byte_t)  # waits for more, and does not end
        packet = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(bits.size, bits.ravel().tolist()))
        feed._post(pmt.intern("pdus"), packet)
        top.connect(feed, (sink, port))
    top.msg_connect(sink, "ber", store, "store")
    top.start()
    try:
        wait_until(lambda: store.num_messages() and sink.bits() == 500)
        message = pmt.to_python(store.get_message(store.num_messages() - 1))
        assert message["errors"] == np.sum((sent != decided).ravel()[: message["bits"]])
        assert message["ber_low"] < message["ber"] < message["ber_high"]
        assert np.mean(message["user_ber"]) == pytest.approx(message["ber"])
        sink.to_basic_block()._post(pmt.intern("reset"), pmt.PMT_T)
        wait_until(lambda: sink.errors() == 0)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("cut", [None, 1001])
def test_frames_are_counted_whole_and_are_the_trials(cut, variant):
    sent, decided = streams(7 * 20_000, 0)
    for frame, user in (0, 1), (0, 2), (4, 2):
        decided[frame * 20_000 + 17 :][:300, user] ^= 1
    sink = variant.ber_sink(CODE, frame_bits=20_000)
    run_block(sink, [sent, decided], [], cut=cut)
    assert (sink.frames(), sink.frame_errors(), sink.errors()) == (35, 3, 900)
    assert sink.fer_interval()[0] < sink.fer() == 3 / 35 < sink.fer_interval()[1]
    assert sink.interval()[1] > 3 * sink.ber()  # of independent bits, it would be 1.07 times
    assert "FER 8.57e-02 (" in sink.report()


def test_with_frames_the_stop_rule_waits_for_the_end_of_one(variant):
    sink = variant.ber_sink(CODE, frame_bits=100, max_bits=1001)
    run_block(sink, streams(1000, 0.1), [])
    assert (sink.bits(), sink.frames()) == (1500, 15)


def test_a_user_has_the_bits_of_its_modulation(variant):
    sent = np.zeros((100, 5, 4), np.uint8)
    decided = sent.copy()
    decided[:10, 3, 1:3] = 1
    sink = variant.ber_sink(CODE, modulation="16qam")
    run_block(sink, [sent, decided], [])
    assert (sink.bits(), sink.symbol_errors()) == (2000, 10)
    assert sink.user_ber() == [0, 0, 0, 0.05, 0]


def test_after_a_reset_counting_starts_with_the_next_frame(variant):
    sent, decided = streams(300, 0)
    decided[[199, 200], 0] ^= 1  # the end of one frame and the start of the next
    sink, top = variant.ber_sink(CODE, frame_bits=100), gr.top_block()
    feeds = [pdu.pdu_to_tagged_stream(gr.types.byte_t) for _ in range(2)]
    for port, feed in enumerate(feeds):
        top.connect(feed, (sink, port))

    def send(rows, bits):
        for feed, data in zip(feeds, (sent, decided), strict=True):
            items = pmt.to_pmt(data[rows].ravel())
            feed.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, items))
        wait_until(lambda: sink.bits() == bits)

    top.start()
    send(slice(30), 150)
    sink.reset()
    send(slice(30, None), 1000)
    top.stop()
    top.wait()
    assert (sink.frames(), sink.frame_errors()) == (10, 2)


def test_the_longest_trial_need_not_be_whole_frames(variant):
    sink = variant.ber_sink(CODE, symbols_per_trial=2**20, frame_bits=37)
    sent, decided = streams(74, 0.1)
    run_block(sink, [sent, decided], [])
    assert (sink.frames(), sink.errors()) == (10, (sent != decided).sum())

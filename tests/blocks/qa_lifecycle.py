# SPDX-License-Identifier: GPL-3.0-or-later
"""Start, stop, lock, unlock, Ctrl-C and setters, with every block in one running flowgraph."""

import gc
import signal
import subprocess
import sys
import time
import weakref
from pathlib import Path

import numpy as np
import pytest
from gnuradio import analog, blocks, digital, gr, ud_cdma
from gnuradio.ud_cdma import testing

CODE = ud_cdma.Code.standard(4)


class EveryBlock(gr.top_block):
    """Four links with next to no noise, so that any slip between the streams shows as errors.

    It keeps only the blocks that the tests call. The others are made inline.
    """

    def __init__(self, variant):
        super().__init__()
        faded = {"gains_port": True, "chip_type": "complex"}
        self.bits = analog.random_uniform_source_b(0, 2, 1)
        self.sink = variant.ber_sink(CODE, detectors=4, print_report=False)
        self.channels = awgn, rayleigh, multipath = (
            variant.awgn_channel(CODE, 200, seed=1),
            variant.rayleigh_channel(CODE, 200, seed=2),
            variant.multipath_channel(CODE, 200, seed=3),
        )
        self.despreaders = hard, soft = variant.despreader(CODE), variant.soft_despreader(CODE, 1)
        self.connect(self.bits, self.sink)
        self.connect(self.bits, variant.spreader(CODE), awgn, hard, (self.sink, 1))
        self.connect(awgn, soft, digital.binary_slicer_fb(), (self.sink, 2))
        apart, taps = variant.spreader(CODE, combine=False), variant.channel_taps(CODE, seed=4)
        precoder = variant.precoder(CODE)
        self.connect(self.bits, apart, rayleigh)
        self.connect(apart, precoder, multipath)
        self.connect(taps, (precoder, 1))
        self.connect(taps, (multipath, 1))
        for port, (chips, gains) in enumerate([(rayleigh, rayleigh), (multipath, precoder)], 3):
            despreader = variant.despreader(CODE, "ml", **faded)
            self.connect(chips, despreader, (self.sink, port))
            self.connect((gains, 1), (despreader, 1))

    def begin(self):
        gc.collect()
        self.start(200)

    def advance(self):
        """Returns once more bits have passed."""
        bits, deadline = self.sink.bits(), time.monotonic() + 60
        while self.sink.bits() < bits + 500:
            assert time.monotonic() < deadline, "the flowgraph has stalled"
            time.sleep(0.002)

    def end(self):
        self.stop()
        self.wait()
        return [self.sink.errors(i) for i in range(4)]


@pytest.fixture
def top(variant):
    graph = EveryBlock(variant)
    yield graph
    assert graph.end() == [0] * 4


def test_a_python_block_lives_as_long_as_its_flowgraph_and_no_longer():
    def is_alive_after_other_work():
        ud_cdma.pyblocks.spreader(CODE)
        gc.collect()
        return reference() is not None

    block, top = ud_cdma.pyblocks.spreader(CODE), gr.top_block()
    reference = weakref.ref(block)
    assert is_alive_after_other_work()
    top.connect(blocks.vector_source_b([1] * 5), block, blocks.null_sink(4))
    del block
    for _ in range(2):
        assert is_alive_after_other_work()
        top.run()
    del top
    assert not is_alive_after_other_work()


def test_it_can_be_stopped_and_started_again(top):
    for _ in range(3):
        top.begin()
        top.advance()
        assert top.end() == [0] * 4


def test_it_can_be_rewired_between_lock_and_unlock(top):
    top.begin()
    tap = blocks.null_sink(gr.sizeof_gr_complex)
    for rewire in [top.connect, top.disconnect] * 2:
        top.advance()
        top.lock()
        rewire(top.channels[1], tap)
        top.unlock()
    top.advance()


def test_setters_and_getters_are_safe_while_it_runs(top):
    top.begin()
    rng = np.random.default_rng(1)
    for _ in range(5):
        for _ in range(20):
            for channel in top.channels:
                channel.set_ebn0_db(rng.uniform(150, 250))
            for despreader in top.despreaders:
                despreader.set_gains([None, 1.01, rng.uniform(0.99, 1.01, 5)][rng.integers(3)])
                despreader.set_noise_var(rng.uniform(0.01, 0.1))
            assert top.sink.report().count(" 0 errors") == 4
            top.sink.reset()
        top.advance()
    top.channels[0].set_ebn0_db(-10)
    while not top.sink.errors():
        top.advance()
    top.end()
    top.sink.reset()


def test_ctrl_c_ends_it_cleanly(impl):
    script = f"""if True:
        import signal, threading
        from blocks.qa_lifecycle import EveryBlock, ud_cdma
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        top = EveryBlock({"ud_cdma" if impl == "cpp" else "ud_cdma.pyblocks"})
        top.begin()
        top.advance()
        threading.Timer(1, print, ["running"], {{"flush": True}}).start()  # once it waits
        top.wait()
        print(top.end())
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[1], **pipes
    ) as run:
        try:
            assert run.stdout.readline() == "running\n"
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[0] == "[0, 0, 0, 0]\n"
        finally:
            run.kill()
    assert run.returncode == 0


@pytest.mark.parametrize(
    "make",
    [
        lambda blocks: blocks.despreader(ud_cdma.Code.standard(32), "ml"),
        lambda blocks: blocks.despreader(ud_cdma.Code.standard(32), "ml", gains=np.arange(81)),
        lambda blocks: blocks.despreader(ud_cdma.Code.standard(256), "fda", max_tries=10_000),
        lambda blocks: blocks.despreader(ud_cdma.Code.standard(128), "pda", noise_var=1),
        lambda blocks: blocks.soft_despreader(ud_cdma.Code.standard(256), 1, method="fast"),
    ],
    ids=["ml", "ml-with-gains", "fda", "pda", "soft"],
)
def test_a_despreader_stops_in_the_middle_of_hopeless_work(make, variant):
    """The buffers are so large that the first call is a minute's work or more."""
    top, block = gr.top_block(), make(variant)
    source = analog.fastnoise_source_f(analog.GR_GAUSSIAN, 30)
    source.set_min_output_buffer(2**21)
    block.set_min_output_buffer(2**23)
    top.connect(source, block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    top.start()
    while not source.nitems_written(0):
        time.sleep(0.01)
    time.sleep(0.2)
    top.stop()
    top.wait()
    assert block.symbols() == 0


def test_the_fading_can_change_while_it_runs(variant):
    block = variant.rayleigh_channel(CODE, 20, seed=1)
    block.set_fading(rician_k=1e9, powers_db=[0, 20, 0, 0, 0])
    gains = testing.run_block(block, [np.ones(40, "f4")], ["c8", "c8"])[1]
    np.testing.assert_allclose(gains, [1, 10, 1, 1, 1] * 2, atol=1e-2)
    with pytest.raises(ValueError, match="antennas=2: .* cannot change"):
        block.set_fading(antennas=2)

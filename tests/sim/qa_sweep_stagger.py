# SPDX-License-Identifier: GPL-3.0-or-later
"""Staggered frames in sweeps."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, coding, sim

CODE = Code.standard(4)


def points(code, ebn0_db, **options):
    options = {"fec": "conv", "frame_bits": 64, "max_bits": 1, "errors": 10**6} | options
    return sim.run(sim.Sweep(code, "default", ebn0_db, **options), workers=1).points


def test_staggering_decodes_a_load_that_whole_frames_do_not():
    options = {"fec": "conv", "frame_bits": 256, "max_bits": 1, "vary": {"stagger": [1, 8]}}
    sweep = sim.Sweep(Code.named("plus-32x81"), "ep", 4.8, **options)
    whole, staggered = sim.run(sweep, workers=1).points
    assert staggered.frames == 20 * 81 and staggered.fer < 0.02 and whole.fer > 0.5


@pytest.mark.parametrize(
    "options",
    [
        {"modulation": "qpsk", "max_bits": 2e4},
        {"channel": sim.Channel("rayleigh", block_symbols="frame", antennas=2)},
        {"channel": sim.Channel("rayleigh", gain_per_chip=True, doppler=0.1)},
        {"channel": "multipath"},
    ],
)
def test_a_stream_errs_in_noise_and_not_without(options):
    noisy, clean = points(CODE, [-5, 60], stagger=3, **options)
    assert noisy.fer > 0.5 and clean.errors == clean.unchecked == 0


@pytest.mark.parametrize(
    "options", [{"fec": None}, {"activity": 0.5}, {"pilots": 32}, {"stagger": 6}]
)
def test_what_cannot_be_staggered_is_refused(options):
    with pytest.raises(ValueError, match="stagger"):
        sim.Sweep(CODE, "ep", 3, **{"fec": "conv", "stagger": 2} | options)


def test_throughput_counts_the_streams_tail():
    sweep = sim.Sweep(CODE, "ep", 30, fec="conv", frame_bits=64, stagger=4, max_bits=1)
    chips = coding.encode(CODE, coding.Convolutional(64), np.zeros((20, 5, 64)), stagger=4)
    throughput = sim.run(sweep, workers=1).metric("throughput", "ep", 30)
    assert throughput.value == pytest.approx(20 * 5 * 64 / chips.size)

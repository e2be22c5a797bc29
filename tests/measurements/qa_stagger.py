# SPDX-License-Identifier: GPL-3.0-or-later
"""Staggered frames on the long codes, as the manual gives them."""

import numpy as np
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, coding
from gnuradio.ud_cdma.measurements import capacity
from qa_memory import resident_mib

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "stagger", "ebn0_db"),
    [
        ("plus-32x81", 8, 4.3),
        ("plus-64x193", 8, 5.3),
        ("32x81", 8, 7.2),
        ("plus-128x449", 16, 6.6),
        ("plus-256x1025", 16, 8),
    ],
)
def test_at_most_one_word_in_a_hundred_is_lost(name, stagger, ebn0_db):
    lost = capacity.lost_words(Code.named(name), coding.Convolutional(1024), ebn0_db, stagger)
    print(f"\n{name}, stagger {stagger}, {ebn0_db} dB: {lost.sum()} of {lost.size}", end="")
    assert lost.mean() <= 0.01


@pytest.mark.parametrize(
    ("name", "stagger"),
    [
        ("8x13", 1),
        ("16x33", 1),
        ("32x81", 1),
        ("plus-16x33", 1),
        ("plus-32x81", 8),
        ("plus-64x193", 8),
    ],
)
def test_the_threshold_is_within_half_a_db_of_the_prediction(name, stagger):
    code, codec = Code.named(name), coding.Convolutional(1024)
    predicted = coding.threshold_db(code, codec, stagger=stagger)
    below, above = (
        capacity.lost_words(code, codec, predicted + db, stagger, detector="ep").mean()
        for db in (-0.5, 0.5)
    )
    print(f"\n{name}, stagger {stagger}: {predicted:.2f} dB, {below:.3f} to {above:.4f}", end="")
    assert below > 0.01 >= above


def test_a_stream_ten_times_as_long_takes_no_more_memory():
    code, codec, held = Code.named("plus-32x81"), coding.Convolutional(1024), []
    pool = np.random.default_rng(1).integers(0, 2, 100_003).tolist()
    noise_var = ud_cdma.noise_variance(code, 6, rate=codec.rate)

    class Watcher(gr.sync_block):
        def work(self, inputs, outputs):
            held.append(resident_mib())
            return len(inputs[0])

    top, watcher = gr.top_block(), Watcher("watcher", [(np.uint8, 81 * 1024)], None)
    top.connect(
        blocks.vector_source_b(pool, True),
        blocks.head(1, 200 * 81 * 1024),
        ud_cdma.multiuser_encoder(code, codec, stagger=8),
        ud_cdma.spreader(code),
        ud_cdma.awgn_channel(code, 6, rate=codec.rate, seed=1),
        ud_cdma.iterative_despreader(code, codec, noise_var, stagger=8),
        blocks.stream_to_vector(1, 81 * 1024),
        watcher,
    )
    top.run()
    growth = max(held) - max(held[: len(held) // 10])
    print(f"\nfrom 20 frames to 200: {growth:+.1f} MiB", end="")
    # The allocator's arenas alone wander by about 10 MiB. The further frames' chips take 45.
    assert growth < 180 * codec.coded_bits * code.chips * 4 / 2**20 / 2

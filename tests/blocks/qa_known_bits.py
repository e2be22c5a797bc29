# SPDX-License-Identifier: GPL-3.0-or-later
"""A BER without a wire: the known bits, and the tags that a receiver puts on its chips."""

import numpy as np
import pmt
import pytest
import yaml
from flowgraphs import EXAMPLES
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma import Code, Codebook, codes, coding
from gnuradio.ud_cdma.testing import run_block
from scipy import stats

CODE = Code.standard(4)
K, L = CODE.users, CODE.chips
EVERYONE = range(K)


def splitmix64(number):
    word = (number + 1) * 0x9E3779B97F4A7C15 % 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def known(first, symbols, users=EVERYONE, bits=1):
    """As the manual specifies them."""
    words = [[splitmix64(2**16 * k + (first + n) % 2**16) for k in users] for n in range(symbols)]
    rows = [[word >> 63 - bit & 1 for word in row for bit in range(bits)] for row in words]
    return np.array(rows, np.uint8)


def source(pieces, make=blocks.vector_source_b):
    """Each piece is (items, the tags of its first)."""
    tags, start = [], 0
    for items, values in pieces:
        for key, value in values.items():
            tags.append(gr.python_to_tag((start, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F)))
        start += items.size
    return make(np.concatenate([items.ravel() for items, _ in pieces]).tolist(), False, 1, tags)


def run(*chain, cut=10**6):
    top = gr.top_block()
    top.connect(*chain)
    top.run(cut)
    return chain[-1]


def following(variant, code=CODE, **options):
    return variant.ber_sink(code, known_bits=True, print_report=False, **options)


def test_the_oracle_is_splitmix64():
    assert [splitmix64(0), splitmix64(1)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(
    ("code", "options", "bits"),
    [
        (CODE, {}, 1),
        (CODE, {"user_ids": [4, 1], "modulation": "16qam"}, 4),
        (Codebook.from_code(CODE, "qpsk"), {"user_ids": [2]}, 2),
        (Codebook.from_code(CODE, "qpsk"), {"coded": True}, 1),
    ],
)
def test_the_source_gives_the_specified_bits(variant, code, options, bits):
    expected = known(0, 300, options.get("user_ids", range(K)), bits).ravel()
    got, _ = run_block(variant.known_bits(code, **options), [], [np.uint8], items=expected.size)
    assert np.array_equal(got, expected)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_without_tags_the_sink_starts_at_symbol_0(variant, modulation):
    points, sink = (
        {"modulation": modulation},
        following(variant, max_bits=10**6, modulation=modulation),
    )
    run(variant.known_bits(CODE, **points), sink)  # for more than a period
    assert (sink.bits(), sink.errors()) == (10**6, 0) and np.isnan(sink.ebn0_db())


@pytest.mark.parametrize("cut", [10, 10**6])
def test_the_sink_follows_a_despreader_across_lost_frames_and_restarts(variant, cut):
    firsts = [2**40 + 40 * frame for frame in (0, 1, 4, 5, 7)] + [0, 40, 120]
    noise_var = ud_cdma.noise_variance(CODE, 9)
    sent = [known(first, 40) for first in firsts]
    sent[2][7, 3] ^= 1
    pieces = [
        (ud_cdma.spread(CODE, bits), {"symbol": first, "noise_var": noise_var})
        for bits, first in zip(sent, firsts, strict=True)
    ]
    chips = source(pieces, blocks.vector_source_f)
    sink = run(chips, variant.despreader(CODE), following(variant), cut=cut)
    assert (sink.bits(), sink.errors(), sink.user_ber()[3]) == (8 * 40 * K, 1, 1 / 320)
    assert (sink.lost_frames(), sink.restarts()) == (4, 1)
    assert sink.ebn0_db() == pytest.approx(9)
    assert sink.theory() == pytest.approx(codes.union_bound(CODE, noise_var), rel=0.01)
    assert "Eb/N0 9.0 dB, ML at most" in sink.report() and "4 frames lost" in sink.report()


@pytest.mark.parametrize("code", [Code.standard(32), Codebook.from_code(CODE, "bpsk")])
def test_where_ml_has_no_bound_the_theory_is_one_user_alone(code):
    tags = {"noise_var": ud_cdma.noise_variance(code, 6.1)}
    sink = run(source([(known(0, 3, range(code.users)), tags)]), following(ud_cdma, code))
    assert sink.theory() == pytest.approx(stats.norm.sf((2 * 10**0.61) ** 0.5), rel=0.01)


def test_a_wired_sink_skips_the_sent_bits_of_lost_frames(variant):
    sent = np.random.default_rng(0).integers(0, 2, (50_000, K), np.uint8)
    decided = source([(sent[at : at + 100], {"symbol": at}) for at in (300, 400, 49_900)])
    top, sink = gr.top_block(), variant.ber_sink(CODE, print_report=False)
    top.connect(source([(sent, {})]), sink)
    top.connect(decided, (sink, 1))
    top.run()
    assert (sink.bits(), sink.errors(), sink.lost_frames()) == (300 * K, 0, 494)


def test_absent_users_are_named_and_neither_right_nor_wrong(variant):
    pieces = []
    for frame, absent in enumerate([[1, 4], [4], [4, 99], [4]]):
        numbers = [1000 + 50 * frame] * K
        numbers[1] = 50 * frame - 50 * (frame > 0)  # its radio joins late, from its own start
        bits = np.hstack([known(first, 50, [user]) for user, first in enumerate(numbers)])
        bits[:, [user for user in absent if user < K]] = 1
        pieces.append((bits, {"symbol": numbers, "absent": absent}))
    sink = run(source(pieces), following(variant))
    assert (sink.bits(), sink.errors()) == (3 * 200 + 150, 0)
    assert (sink.lost_frames(), sink.restarts()) == (0, 0)
    assert sink.user_absence() == [0, 0.25, 0, 0, 1]
    assert np.isnan(sink.user_ber()[4]) and sink.user_interval()[4] == (0, 1)
    assert sink.user_interval()[1][1] == pytest.approx(sink.user_interval()[0][1] * 4 / 3, rel=0.02)
    assert "user 1 (25%), 4 (100%)" in sink.summary() and "4  absent" in sink.report()


@pytest.mark.parametrize("cut", [K, 10**6])
def test_a_tag_on_the_chips_takes_the_place_of_the_noise_setting(variant, cut):
    chips = np.random.default_rng(1).normal(size=(3, 4, L)).astype("f4")
    tags = [{}, {"noise_var": 0.5, "symbol": 7}, {"noise_var": 5.0}]
    heard = source(list(zip(chips, tags, strict=True)), blocks.vector_source_f)
    sink = run(heard, variant.soft_despreader(CODE, 2.0), blocks.vector_sink_f(), cut=cut)
    expected = [ud_cdma.soft_detect(CODE, *each) for each in zip(chips, [2, 0.5, 5], strict=True)]
    assert sink.data() == pytest.approx(np.ravel(expected), abs=1e-3)
    moved = sorted((tag.offset, str(tag.key)) for tag in sink.tags())
    assert moved == [(4 * K, "noise_var"), (4 * K, "symbol"), (8 * K, "noise_var")]


@pytest.mark.parametrize("gains_port", [False, True])
def test_the_iterative_despreader_finds_its_frames_by_the_tag(variant, gains_port):
    codec, step = coding.named("conv", 50), 30  # a word has 112 symbols, and the link's frame 30
    info = known(0, 12 * 50).reshape(12, 50, K).swapaxes(1, 2)
    chips = coding.encode(CODE, codec, info)
    noise_var = ud_cdma.noise_variance(CODE, 7, rate=codec.rate)
    chips = ud_cdma.channels.add_noise(chips, noise_var, np.random.default_rng(0))
    # Words 0, 4, 5 and 8 lose a part, and after word 9 the transmitter starts again.
    firsts = [step * frame for frame in [*range(1, 18), *range(19, 30), *range(31, 39), *range(8)]]
    pieces = [
        (chips[at : at + step], {"symbol": at, "noise_var": noise_var, "absent": [2][: at == 240]})
        for at in firsts
    ]
    top, loop = (
        gr.top_block(),
        variant.iterative_despreader(CODE, codec, 1e4, gains_port=gains_port),
    )
    sink = following(variant, frame_bits=50, rate=codec.rate)
    top.connect(source(pieces, blocks.vector_source_f), loop, sink)
    if gains_port:
        top.connect(blocks.vector_source_c([1], True), (loop, 1))
    top.run()
    assert (sink.frames(), sink.errors(), loop.unchecked()) == (8 * K - 1, 0, 0)
    assert (sink.lost_frames(), sink.restarts()) == (3, 1)
    assert sink.ebn0_db() == pytest.approx(7) and np.isnan(sink.theory())


def test_a_user_whose_words_lie_across_the_others_is_absent_and_not_wrong(variant):
    codec = coding.named("conv", 50)  # a word has 112 symbols
    bits = coding.coded_bits(CODE, codec, known(0, 4 * 50).reshape(4, 50, K).swapaxes(1, 2))
    bits[:, 3] = np.roll(bits[:, 3], -30)
    chips = ud_cdma.spread(CODE, bits)
    pieces = [(chips, {"symbol": [0, 0, 0, 30, 0]})]
    sink = following(variant, frame_bits=50, rate=codec.rate)
    run(
        source(pieces, blocks.vector_source_f), variant.iterative_despreader(CODE, codec, 0.1), sink
    )
    assert (sink.frames(), sink.errors()) == (4 * (K - 1), 0)


@pytest.mark.parametrize(
    ("lost", "whole_frames"),
    [([], 12), (range(5), 9), ([16], 10), ([42], 10), (range(46, 48), 11)],
    ids=["none", "start", "middle", "last", "tail"],
)
def test_a_gap_in_a_staggered_stream_adds_no_errors(variant, lost, whole_frames):
    codec, step = coding.named("conv", 50), 30
    info = known(0, 12 * 50).reshape(12, 50, K).swapaxes(1, 2)
    chips = coding.encode(CODE, codec, info, stagger=4)
    firsts = np.delete(np.arange(0, len(chips), step), list(lost)).tolist()
    pieces = [(chips[at : at + step], {"symbol": at}) for at in firsts]
    loop = variant.iterative_despreader(CODE, codec, 0.5, stagger=4)
    sink = run(source(pieces, blocks.vector_source_f), loop, following(variant, frame_bits=50))
    assert (sink.frames(), sink.errors()) == (whole_frames * K, 0)


def test_the_theory_of_a_16_chip_code_is_its_union_bound():
    code = Code.standard(16)
    noise_var = ud_cdma.noise_variance(code, 12.1)
    bits = source([(known(0, 3, range(code.users)), {"noise_var": noise_var})])
    sink = run(bits, following(ud_cdma, code))
    assert sink.theory() == pytest.approx(codes.union_bound(code, noise_var), rel=0.03)


def test_the_embedded_despreader_and_counter_follow_the_tag_too():
    made = {}
    for block in yaml.safe_load((EXAMPLES / "embedded_python.grc").read_text())["blocks"]:
        exec(block["parameters"].get("_source_code", ""), made.setdefault(block["name"], {}))
    code = Code.standard(8)
    sent = {first: known(first, 300, range(13)) for first in (2**33, 2**33 + 900, 5)}
    sent[5][0, 0] ^= 1
    pieces = [(ud_cdma.spread(code, bits), {"symbol": first}) for first, bits in sent.items()]
    despreader, counter = made["despreader"]["blk"](code), made["counter"]["blk"](13)
    run(source(pieces, blocks.vector_source_f), despreader, counter)
    assert (counter.bits, counter.errors) == (900 * 13, 1)


def test_the_source_and_the_sink_agree_when_the_flowgraph_runs_again(variant):
    top, head, sink = gr.top_block(), blocks.head(1, 1000 * K), following(variant)
    top.connect(variant.known_bits(CODE), head, sink)
    for _ in range(2):
        head.reset()
        top.run()
    assert (sink.bits(), sink.errors()) == (2000 * K, 0)


@pytest.mark.parametrize("seed", range(6))
def test_any_losses_give_the_whole_frames_and_no_error(variant, seed):
    rng = np.random.default_rng(seed)
    points = {"modulation": str(rng.choice(["bpsk", "qpsk", "4pam"]))}
    codec, step = coding.named("conv", 30), int(rng.integers(3, 150))
    info = known(0, 40 * 30).reshape(40, 30, K).swapaxes(1, 2)
    chips = coding.encode(CODE, codec, info, **points).astype("c8")
    arrives = rng.random(len(chips) // step) > 0.1
    pieces = [(chips[at : at + step], {"symbol": int(at)}) for at in step * np.flatnonzero(arrives)]
    loop = variant.iterative_despreader(CODE, codec, 0.01, chip_type="complex", **points)
    sink = following(variant, frame_bits=30, **points)
    run(source(pieces, blocks.vector_source_c), loop, sink, cut=int(rng.integers(150, 2000)))
    heard = np.pad(arrives.repeat(step), (0, len(chips) % step))
    whole = np.flatnonzero(heard.reshape(40, -1).all(axis=1))
    assert (sink.frames(), sink.errors()) == (K * len(whole), 0)
    assert sink.lost_frames() == whole[-1] - whole[0] + 1 - len(whole)

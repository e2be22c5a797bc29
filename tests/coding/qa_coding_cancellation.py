# SPDX-License-Identifier: GPL-3.0-or-later
"""MMSE with successive cancellation of decoded words, against a plain receiver of that kind."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code, Codebook, coding, receiver, sim
from gnuradio.ud_cdma.channels import add_noise
from gnuradio.ud_cdma.coding import CRC, LDPC, Convolutional, FrameDecoder
from qa_coding_loop import CODE, fer, uplink

CONV, NR = CRC(Convolutional(122)), CRC(LDPC.nr(96, 192), bits=16)


def plain_receiver(codec, chips, gains, noise_var):
    """The words that decode, of one QPSK frame: filter, decode, encode, subtract, and again."""
    columns, left, found = CODE.matrix * gains[:, None], chips.astype(complex), {}
    while True:
        users = [user for user in range(CODE.users) if user not in found]
        residual, new = left.copy(), {}
        for user in users:
            own, others = columns[..., user], columns[..., [k for k in users if k != user]]
            rest = others @ others.conj().swapaxes(1, 2) + 2 * noise_var * np.eye(CODE.chips)
            matched = np.sum(np.linalg.solve(rest, own[..., None])[..., 0].conj() * residual, 1)
            order, llrs = coding.interleaver(codec.coded_bits, user), np.empty(codec.coded_bits)
            llrs[order] = np.sqrt(8) * matched.view(float)
            if (word := codec.decode(llrs)).checked:
                new[user] = word.bits
                sent = (2.0 * codec.encode(word.bits)[order] - 1).view(complex) / np.sqrt(2)
                left -= own * sent[:, None]
        if not new:
            return found
        found |= new


@pytest.mark.parametrize(("codec", "fade", "ebn0_db"), [(CONV, 128, 8), (CONV, 8, 7), (NR, 96, 6)])
def test_it_decodes_the_words_that_a_plain_receiver_does(codec, fade, ebn0_db):
    info, chips, noise_var, gains = uplink(CODE, codec, 6, ebn0_db, "qpsk", fade)
    decoder = FrameDecoder(CODE, codec, modulation="qpsk", detector="mmse-sic")
    got = decoder.decode(chips, noise_var, gains)
    for frame, parts in enumerate(zip(np.split(chips, 6), np.split(gains, 6), strict=True)):
        assert np.flatnonzero(got.checked[frame]).tolist() == sorted(
            plain_receiver(codec, *parts, noise_var)
        )
    assert np.array_equal(got.bits[got.checked], info[got.checked])
    first = decoder.decode(chips, noise_var, gains, rounds=1)
    assert 0 < first.checked.sum() < got.checked.sum() < got.checked.size


def test_in_a_sweep_it_falls_behind_soft_cancellation():
    sweep = sim.Sweep(CODE, "mmse-sic,mmse-pic", 4, fec="conv+crc", frame_bits=90, max_bits=2e4)
    hard, soft = sim.run(sweep, workers=1).points
    assert hard.fer > 3 * soft.fer > 0


@pytest.mark.parametrize("options", [{}, {"subcarriers": 24}])
def test_it_runs_on_estimated_taps(options):
    frame = receiver.Frame(CODE, CONV, pilot_chips=96, paths=2, detector="mmse-sic", **options)
    rng = np.random.default_rng(1)
    info = rng.integers(0, 2, (3, CODE.users, CONV.info_bits))
    taps = {"tap_powers_db": (0, 0), "precoded": False, "block_symbols": "frame"}
    channel = sim.Channel("multipath", antennas=2, **taps, **options)
    heard, _ = channel.apply(frame.chips(info), 1, symbol_chips=CODE.chips)
    result = frame.receive(add_noise(heard, 0.7, rng))
    assert fer(result.bits, info) < 0.1 and result.checked.mean() > 0.9


def test_the_block_takes_it_by_name():
    from gnuradio import ud_cdma
    from gnuradio.ud_cdma.testing import run_block

    _, chips, noise_var, _ = uplink(CODE, CONV, 2, 4)
    block = ud_cdma.iterative_despreader(CODE, CONV, noise_var, detector="mmse-sic")
    bits, *_ = run_block(block, [chips.ravel()], ["u1"])
    wanted = FrameDecoder(CODE, CONV, detector="mmse-sic").decode(chips, noise_var).bits
    assert np.array_equal(bits, wanted.swapaxes(1, 2).ravel())


def test_a_codebook_is_refused():
    book = Codebook(np.stack([-Code.standard(4).matrix, Code.standard(4).matrix], axis=1))
    with pytest.raises(ValueError, match="mmse-sic"):
        FrameDecoder(book, CONV, detector="mmse-sic")

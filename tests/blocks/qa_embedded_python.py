# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples' Embedded Python Blocks hold the algorithms themselves."""

import re

import numpy as np
import oracles
import pytest
import yaml
from flowgraphs import EXAMPLES
from gnuradio import ud_cdma
from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.testing import run_block
from scipy import stats


def embedded(example, name, edited=False):
    """The block's class, with or without the edit that its docstring suggests."""
    blocks = yaml.safe_load((EXAMPLES / f"embedded_{example}.grc").read_text())["blocks"]
    (source,) = (each["parameters"]["_source_code"] for each in blocks if each["name"] == name)
    if edited:
        _, docstring, source = source.split('"""', 2)
        old, new = re.search(r"make `(.*)` read\s+`(.*)`", docstring).groups()
        assert source.count(old) == 1
        source = source.replace(old, new)
    exec(source, names := {})
    return names["blk"]


def bits_of(block, chips):
    return run_block(block, [chips], [np.uint8], timeout=60)[0]


@pytest.mark.parametrize("detector", ["nda", "fda"])
@pytest.mark.parametrize(
    ("size", "symbols", "ebn0_db"),
    [((16,), 100, None), ((16,), 100, 13), ((16,), 30, 5), ((4,), 100, 3), ((32, 70), 10, 12)],
)
def test_a_decoder_gives_the_bits_of_the_cpp_block(detector, size, symbols, ebn0_db):
    code = Code.standard(*size)
    sent, chips = oracles.transmit(code, symbols, ebn0_db)
    bits = bits_of(embedded("nda_fda", f"my_{detector}")(code), chips)
    assert np.array_equal(bits, bits_of(ud_cdma.despreader(code, detector), chips))
    assert np.array_equal(bits, sent.ravel()) == (ebn0_db is None)


@pytest.mark.parametrize("name", ["my_nda", "my_fda"])
def test_editing_one_line_of_a_decoder_adds_errors(name):
    code = Code.standard(16)
    sent, chips = oracles.transmit(code, 60, 14)
    before, after = (
        np.count_nonzero(bits_of(embedded("nda_fda", name, edited)(code), chips) != sent.ravel())
        for edited in (False, True)
    )
    assert after > 2 * before + 50


@pytest.mark.parametrize("chips", [4, 32])
def test_the_detector_to_start_from_takes_any_standard_code(chips):
    code = Code.standard(chips)
    sent, received = oracles.transmit(code, 30, 20)
    assert np.array_equal(bits_of(embedded("python", "despreader")(code), received), sent.ravel())


def test_a_decoder_refuses_another_family():
    with pytest.raises(ValueError, match="plus-16x33.* standard codes"):
        embedded("nda_fda", "my_nda")(Code.named("plus-16x33"))


@pytest.mark.parametrize("edited", [False, True])
def test_the_channel_is_rayleigh_and_one_line_makes_it_rician(edited):
    code, rng = Code.standard(8), np.random.default_rng(0)
    sent = (rng.choice([-1, 1], (1000, 13, 1)) * code.matrix.T).astype(np.float32)
    channel = embedded("rayleigh", "channel", edited)(code, noise_var=0.25)
    chips, gains, _ = run_block(channel, [sent], [np.complex64] * 2)
    noise = chips.reshape(-1, 8) - np.einsum("skl,sk->sl", sent, gains.reshape(-1, 13))
    assert stats.kstest(noise.view(np.float32).ravel(), stats.norm(0, 0.5).cdf).pvalue > 0.001
    magnitude = stats.rice(2**0.5, scale=0.5) if edited else stats.rayleigh(scale=0.5**0.5)
    assert stats.kstest(np.abs(gains), magnitude.cdf).pvalue > 0.001

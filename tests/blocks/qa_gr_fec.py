# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft output through stock gr-fec, by the bench's own measurement with fewer bits."""

import runpy

import pytest
from flowgraphs import ROOT
from gnuradio.ud_cdma import Code

BENCH = runpy.run_path(str(ROOT / "bench" / "coding_gain.py"))


def test_on_8x13_soft_input_gains_a_db_and_fast_loses_little():
    uplink = BENCH["CodedUplink"](Code.standard(8), frames=30)
    hard = uplink.required_ebn0_db("hard", 6)
    exact, fast = (uplink.required_ebn0_db(method, 4.5) for method in ("exact", "fast"))
    assert hard - exact >= 1
    assert abs(fast - exact) <= 0.3


def test_scaling_the_llrs_avoids_the_decoders_clipping():
    uplink = BENCH["CodedUplink"](Code.standard(8), frames=15)
    llrs = uplink.detect("exact", 4.5)
    assert uplink.decoded_ber(BENCH["LLR_SCALE"] * llrs) < 0.75 * uplink.decoded_ber(llrs)


@pytest.mark.slow
def test_on_16x33_fast_loses_little():
    uplink = BENCH["CodedUplink"](Code.standard(16), frames=15)
    exact, fast = (uplink.required_ebn0_db(method, 7.5) for method in ("exact", "fast"))
    assert abs(fast - exact) <= 0.3

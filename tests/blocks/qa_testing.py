# SPDX-License-Identifier: GPL-3.0-or-later
"""The helpers that users test their own blocks with."""

import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import EXAMPLES
from gnuradio import blocks, ud_cdma
from gnuradio.ud_cdma.testing import assert_near_ml, compare_with_ml, run_block

CODE = ud_cdma.Code.standard(8)


def test_a_stock_block_runs_on_arrays_with_tags():
    inputs = [np.arange(6, dtype="i2"), np.ones(6, "i2")]
    total, tags = run_block(blocks.add_ss(2), inputs, ["i2"], tags=[(1, "here")], cut=1)
    assert total.tolist() == [1, 2, 3, 4, 5, 6]
    assert set(tags) == {(1, "here")}


def test_tags_beyond_an_empty_input_are_dropped():
    output, tags = run_block(blocks.copy(1), [np.zeros(0, "u1")], ["u1"], tags=[(0, "late")])
    assert (output.size, tags) == (0, [])


def test_a_dtype_that_is_not_the_ports_is_refused():
    with pytest.raises(TypeError, match="float64, and the port has items of 4 bytes"):
        run_block(blocks.copy(4), [np.zeros(3)], ["f4"])


def test_a_flowgraph_that_does_not_end_is_stopped():
    with pytest.raises(TimeoutError, match="timeout=0.1"):
        run_block(blocks.throttle(1, 1), [np.zeros(1000, "u1")], ["u1"], timeout=0.1)


def test_the_comparison_counts_what_theory_and_the_stored_curve_say():
    guessing = compare_with_ml(CODE, lambda chips: np.zeros((len(chips), 13)), 9.85, symbols=10**5)
    assert guessing.errors / guessing.bits == pytest.approx(0.5, abs=0.01)
    assert guessing.ml_errors / guessing.bits == pytest.approx(1e-3, rel=0.2)


def test_only_a_detector_near_ml_passes():
    assert_near_ml(CODE, "fda-plus", 8)
    with pytest.raises(AssertionError, match="times as many"):
        assert_near_ml(CODE, lambda chips: chips @ CODE.matrix > 0, 8)
    with pytest.raises(ValueError, match="ml made 0 errors"):  # where anything would pass
        assert_near_ml(CODE, "nda", 40)
    with pytest.raises(ValueError, match=r"shape \(5000, 8\)"):
        assert_near_ml(CODE, lambda chips: chips > 0, 8)
    with pytest.raises(ValueError, match="holds -1"):
        assert_near_ml(CODE, lambda chips: np.sign(chips @ CODE.matrix), 8)


def test_the_example_test_passes():
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "qa_my_detector.py"]
    done = subprocess.run(command, cwd=EXAMPLES, capture_output=True, text=True)
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout

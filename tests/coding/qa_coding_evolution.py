# SPDX-License-Identifier: GPL-3.0-or-later
"""Density evolution, against simulation. tests/measurements/qa_stagger.py has the long codes."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from gnuradio.ud_cdma import Code, coding
from gnuradio.ud_cdma.cli.code import command
from qa_coding_loop import Repetition
from qa_coding_stagger import lost, stream
from scipy.stats import norm

CODEC = coding.Convolutional(256)


def share_lost(code, codec, frames, ebn0_db, stagger):
    info, chips, noise_var = stream(code, codec, frames, ebn0_db, stagger)
    got = coding.FrameDecoder(code, codec, detector="ep", stagger=stagger).decode(chips, noise_var)
    return lost(got.bits, info).mean() / code.users


def test_one_user_of_a_repetition_code_needs_what_the_error_function_says():
    wrong_bit = 1 - 0.99 ** (1 / Repetition().info_bits)
    want = 10 * np.log10(norm.isf(wrong_bit) ** 2 / 2) - 10 * np.log10(4)
    got = coding.threshold_db(Code([[1]]), Repetition(), gains=[2j], modulation="qpsk")
    assert got == pytest.approx(want, abs=0.2)


@pytest.mark.parametrize(("name", "stagger"), [("16x33", 1), ("plus-32x81", 4)])
def test_the_loop_turns_within_half_a_db_of_the_prediction(name, stagger):
    code = Code.named(name)
    predicted = coding.threshold_db(code, CODEC, stagger=stagger)
    below, above = (share_lost(code, CODEC, 12, predicted + db, stagger) for db in (-0.5, 0.5))
    assert below > 0.01 >= above


def test_the_command_prints_the_thresholds_beside_the_limit():
    def run(*more):
        arguments = ["4x5", "--fec", "conv", "--frame-bits", "8", *more]
        return CliRunner().invoke(command, arguments, catch_exceptions=False).output

    coded = json.loads(run("--json"))["coded"]
    assert coded["limit_db"] == round(coding.limit_db(Code.standard(4), 8 / 28), 2)
    assert coded["limit_db"] < coded["staggered_db"] <= coded["threshold_db"] < 8
    assert re.search(r"limit +\S+ dB\n +predicted threshold +\S+ dB .*\n +staggered", run())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"modulation": "16qam"}, "must be bpsk or qpsk"),
        ({"gains": [1, 1, 0, 1, 1]}, "must be 5 numbers, finite and not 0"),
        ({"stagger": 6}, "1 to 5"),
    ],
)
def test_what_cannot_be_predicted_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        coding.threshold_db(Code.standard(4), CODEC, **options)

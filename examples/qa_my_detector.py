# SPDX-License-Identifier: GPL-3.0-or-later
"""How to test a block and a detector of your own. Run it with: pytest qa_my_detector.py"""

import itertools

import numpy as np
from gnuradio import gr, ud_cdma
from gnuradio.ud_cdma import testing

CODE = ud_cdma.Code.standard(4)
WORDS = np.array(list(itertools.product([0, 1], repeat=CODE.users)), np.uint8)
CODEWORDS = ud_cdma.spread(CODE, WORDS)


class my_despreader(gr.sync_block):
    """Takes a vector of L chips, and puts out the K bits of the nearest codeword."""

    def __init__(self):
        super().__init__("my_despreader", [(np.float32, CODE.chips)], [(np.uint8, CODE.users)])

    def work(self, input_items, output_items):
        distances = ((input_items[0][:, None] - CODEWORDS) ** 2).sum(axis=2)
        output_items[0][:] = WORDS[distances.argmin(axis=1)]
        return len(distances)


def test_my_despreader_is_as_good_as_ml():
    def detect(chips):
        bits, _tags = testing.run_block(my_despreader(), [chips], [np.uint8], cut=100)
        return bits

    testing.assert_near_ml(CODE, detect, ebn0_db=5)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulse is part of the burst formats."""

import numpy as np
import pytest
from gnuradio.filter import firdes
from gnuradio.ud_cdma.link.signals import pulse


@pytest.mark.parametrize("sps", [2, 4, 7, 32, 256, 259])  # at 7 and 259 the usual formula has 0/0
def test_the_pulse_is_gnu_radios_root_raised_cosine(sps):
    expected = np.array(firdes.root_raised_cosine(sps, sps, 1, 0.35, 12 * sps + 1), np.float32)
    np.testing.assert_allclose(pulse(sps), expected, rtol=0, atol=2e-7)

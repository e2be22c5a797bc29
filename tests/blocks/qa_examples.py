# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles, runs, and shows what its note says."""

import re

import pytest
from flowgraphs import EXAMPLES, compile_grc, reported_ber, run_grc, run_script

# The bounds on each detector's BER. Those of ML are from data/ml_ber.csv.
EXPECTED = {
    "coded": {"soft": (4e-4, 2e-3), "hard": (2e-2, 3.5e-2)},
    "embedded_nda_fda": {
        **dict.fromkeys(["my nda", "nda"], (1e-3, 1e-2)),
        **dict.fromkeys(["my fda", "fda"], (2e-2, 0.1)),
    },
    "embedded_python": {"my detector": (4e-4, 1.5e-3)},
    "embedded_rayleigh": {"fda-plus": (3.3e-3, 4.8e-3)},  # a user alone would have 3.9e-3
    "five_users": {"fda-plus": (4e-4, 8e-4)},
    "iterative": {"one round": (0.2, 0.5), "many rounds": (0, 1e-4)},
    "multipath": {"precoded": (5e-5, 3e-4), "not precoded": (0.1, 0.4)},
    "noiseless": {"nda": (0, 0)},
    "power_control": {"fda as published": (1e-4, 2e-3), "fda-plus": (0, 2e-4)},
    "qpsk": {"fda-plus": (5e-4, 1.8e-3)},
    "rayleigh": {"fda-plus": (4e-3, 8e-3)},
    "two_antennas": {"fda-plus": (1e-3, 2.5e-3)},
    "tutorial": {"fda-plus": (5e-4, 1.3e-3), "fda as published": (1e-2, 0.1)},
    "unknown_channel": {"pilots only": (5e-3, 0.15), "in the loop": (0, 0.03)},
    "uplink": {"fda as published": (1e-2, 0.1), "fda-plus": (1e-5, 5e-4), "ml": (1e-5, 5e-4)},
    "uplink_no_gui": {"fda": (3e-2, 0.15), "fda-plus": (8e-4, 1.2e-3), "ml": (8e-4, 1.2e-3)},
}
SHOWN = "top.ber_sink.bits() > 4e5 and 'BER' in ''.join(top.display.lines())"
TAPS_SHOWN = "top.ber_sink.bits() > 4e4 and ''.join(top.taps_display.lines()).count('of -') == 2"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.grc")), ids=lambda path: path.stem)
def test_an_example_gives_the_expected_ber(path, tmp_path):
    has_window = "generate_options: qt_gui" in path.read_text()
    until = TAPS_SHOWN if path.stem == "unknown_channel" else SHOWN if has_window else None
    found = reported_ber(run_grc(path, tmp_path, until=until))
    assert found.keys() == EXPECTED[path.stem].keys()
    for label, (low, high) in EXPECTED[path.stem].items():
        assert low <= found[label] <= high, label


def test_the_slider_sets_the_noise_and_resets_the_counts(tmp_path):
    slide = "top.ebn0_db == 14 and top.ber_sink.errors(0) > 3000 and top.set_ebn0_db(24)"
    clean = "top.ebn0_db == 24 and top.ber_sink.bits() > 2e5 and top.ber_sink.errors(0) < 3000"
    script = compile_grc(EXAMPLES / "uplink.grc", tmp_path)
    output = run_script(script, until=f"({slide}) or ({clean})", timeout=60)
    assert int(re.search(r"published: (\d+) errors", output)[1]) < 3000

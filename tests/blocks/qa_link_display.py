# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Link Display makes of reports on radios in step."""

import pytest

link_state = pytest.importorskip("gnuradio.ud_cdma.qtgui.link_state")
FRAME = 40_000  # chips, of one sample each


def report(frame, delays, *, probe=False, version=4):
    """Of the radios in `delays`, each of which has the user of its number."""
    first, users = next(iter(delays.values())), [] if probe else [*delays]
    start = frame * FRAME + round(first)
    radios = [
        {"radio": radio, "delay": delay - first, "time": (frame + 0.5) * FRAME + delay}
        for radio, delay in delays.items()
    ]
    fields = {"sample": start, "end": start + FRAME, "version": version, "whole": True, "soft": []}
    lists = {"users": users, "good_users": users, "bad_users": [], "problems": []}
    return fields | lists | {"radios": radios, "radio_count": 3}


def shown(*reports):
    state = link_state.LinkState((link_state.UserState(),) * 3)
    for each in reports:
        state = state.after(each)
    radios = [state.radios[radio] for radio in range(3)]
    return [(each.status, each.timing and round(each.timing, 2)) for each in radios]


@pytest.mark.parametrize("version", [1, 4])
def test_a_late_radio_0_has_the_timing_error_and_not_the_others(version):
    late = report(0, {0: 0.3, 1: 0, 2: 0}, version=version)
    assert shown(late) == [("in step", 0.3), ("in step", 0), ("in step", 0)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_radio_that_is_received_apart_is_out_of_step_until_it_returns(order):
    apart = [report(0, {0: 7.5}), report(0, {1: 0, 2: 0})][::order]
    assert shown(*apart) == [("out of step", 7.5), ("in step", 0), ("in step", 0)]
    assert shown(*apart, report(1, {0: 0, 1: 0, 2: 0})) == [("in step", 0)] * 3


def test_probes_and_radios_that_run_free_have_no_timing():
    reports = report(0, {0: 5, 1: 9}, probe=True), report(0, {2: 0}, version=2)
    assert shown(*reports) == [("probing", None), ("probing", None), ("heard", None)]

# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio examples, each in its own process, on the virtual radios."""

import shutil

import pytest
import yaml
from flowgraphs import EXAMPLES, compile_grc, reported_ber, run_grc

RADIO = EXAMPLES / "radio"
NEVER_RUN = ["pluto_receiver", "pluto_transmitter", "uhd_timed_transmitter"]
RUN_BELOW = ["channel_model", "free_running", "in_step", "soapy_ber"]
RUN_BELOW += ["soapy_receiver", "soapy_transmitter"]
BUSY = "ran out of samples|until it finds a frame"  # as happens on a busy machine

pytestmark = pytest.mark.skipif(not shutil.which("grcc"), reason="grcc is not installed")


def in_turn(conditions):
    """An expression that is true once each of them has been, in order."""
    done = "vars(top).setdefault('met', [])"
    step = f"eval({conditions}[len({done})]) and not {done}.append(1)"
    return f"{step} and len({done}) == {len(conditions)}"


def test_every_example_is_covered():
    assert sorted(path.stem for path in RADIO.glob("*.grc")) == sorted(NEVER_RUN + RUN_BELOW)


@pytest.mark.parametrize("name", NEVER_RUN)
def test_the_examples_for_particular_radios_compile(name, tmp_path):
    script = compile_grc(RADIO / f"{name}.grc", tmp_path).read_text()
    compile(script, name, "exec")
    assert "ud_cdma.burst_" in script
    assert ("uhd.usrp_sink" if "uhd" in name else "iio.fmcomms2_") in script
    assert ("start_in_step(" in script and "import time" in script) == ("uhd" in name)
    assert "set_start_time" not in script and "external" not in script


def test_the_soapy_examples_deliver_packets_of_every_user_as_they_come(cable, tmp_path):
    # Three seconds: filler takes the HackRF's queue of 0.7 s before the first packet comes.
    sent = f"sum(each.stat().st_size for each in __import__('os').scandir('{cable}')) > 7.2e7"
    sent = f"__import__('os').path.exists('{cable}') and {sent}"
    run_grc(RADIO / "soapy_transmitter.grc", tmp_path, until=sent, allow=BUSY)
    received = "min(top.receiver.good()) >= 2 and top.display.user_states() == ['packets'] * 13"
    run_grc(RADIO / "soapy_receiver.grc", tmp_path, until=received)


@pytest.mark.parametrize("name", ["soapy_transmitter", "soapy_ber"])
def test_a_transmitters_slider_starts_at_the_radios_lowest_gain(name):
    blocks = yaml.safe_load((RADIO / f"{name}.grc").read_text())["blocks"]
    (sink,) = (each["parameters"] for each in blocks if each["id"] == "ud_cdma_radio_sink")
    sliders = [each for each in blocks if each["id"] == "variable_qtgui_range"]
    at_start = {each["name"]: float(each["parameters"]["value"]) for each in sliders}
    assert eval(sink["gain"], at_start) is None


def test_the_tutorial_keeps_its_ber_through_the_channel_model(tmp_path):
    measured = "top.ber_sink.bits() > 5e5 and 9 < top.ber_sink.ebn0_db() < 10.3"
    ber = reported_ber(run_grc(RADIO / "channel_model.grc", tmp_path, until=measured, allow=BUSY))
    assert 4e-4 < ber["fda-plus"] < 2e-3 < ber["fda as published"] < 0.06


@pytest.mark.slow
def test_the_ber_example_aligns_itself(cable, tmp_path):
    devices = ["--tx-driver=plutosdr", "--rx-driver=bladerf", "--rx-args=ppm=10"]
    measured = "top.ber_sink.bits() > 2e5"
    printed = run_grc(RADIO / "soapy_ber.grc", tmp_path, *devices, until=measured, allow=BUSY)
    assert max(reported_ber(printed).values()) < 1e-4


@pytest.mark.slow
def test_simulated_radios_are_in_step_while_the_feedback_is_on(tmp_path):
    def all_are(state):
        return f"[row['State'] for row in top.link_display.rows()] == [{state!r}] * 3"

    close = "all(abs(float(row['Timing'].split()[0])) < 0.06 for row in top.link_display.rows())"
    steps = [
        f"{all_are('in step')} and {close} and top.ber_sink.bits() > 1e5",
        "top.link_display.user_states() == ['chips'] * 13 and not top.set_feedback(False)",
        f"{all_are('probing')} and not top.set_feedback(True)",
        all_are("in step"),
    ]
    expected = rf"{BUSY}|radio \d(: not heard| is not in step.* no feedback has come)"
    options = {"until": in_turn(steps), "allow": expected, "timeout": 300}
    assert reported_ber(run_grc(RADIO / "in_step.grc", tmp_path, **options))["fda-plus"] < 2e-3


@pytest.mark.slow
def test_a_simulated_radio_is_switched_off_and_on_while_the_others_lose_nothing(tmp_path):
    def states(of_radio_1):
        words = [of_radio_1 if user % 3 == 1 else "packets" for user in range(13)]
        return f"top.display.user_states() == {words}"

    steps = [
        f"{states('packets')} and not top.set_on_1(0)",
        f"{states('silent')} and top.display.rows()[1]['State'] == 'gone' and not top.set_on_1(1)",
        f"{states('packets')} and [row['Lost'] for row in top.display.rows()[::2]] == ['0', '0']",
    ]
    run_grc(RADIO / "free_running.grc", tmp_path, until=in_turn(steps), allow="radio 1: ")

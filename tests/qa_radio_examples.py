"""The radio examples, each in its own process, on the virtual radios."""

import shutil

import pytest
from flowgraphs import EXAMPLES, compile_grc, run_grc

RADIO = EXAMPLES / "radio"
NEVER_RUN = ["pluto_receiver", "pluto_transmitter", "uhd_timed_transmitter"]
RUN_BELOW = ["soapy_ber", "soapy_receiver", "soapy_transmitter", "three_radios"]

pytestmark = pytest.mark.skipif(not shutil.which("grcc"), reason="grcc is not installed")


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
    sent = f"sum(each.stat().st_size for each in __import__('os').scandir('{cable}')) > 2.4e7"
    sent = f"__import__('os').path.exists('{cable}') and {sent}"
    run_grc(RADIO / "soapy_transmitter.grc", tmp_path, until=sent)
    received = "min(top.receiver.good()) >= 3 and 'good: ' in top.status"
    run_grc(RADIO / "soapy_receiver.grc", tmp_path, until=received)


def test_the_ber_example_aligns_itself(cable, tmp_path):
    devices = ["--tx-driver=plutosdr", "--rx-driver=bladerf", "--rx-args=ppm=10"]
    measured = "top.ber.startswith('no error in') and top.receiver.bits() > 1e5"
    run_grc(RADIO / "soapy_ber.grc", tmp_path, *devices, until=measured)


def test_the_simulated_uplink_reads_back_its_sliders_and_names_a_late_radio(tmp_path):
    read_back = "'delay -0.10 chips' in top.status and 'carrier +5.050%' in top.status"
    good = "top.receiver.errors() < 1e-3 * top.receiver.bits()"
    # Once all is well, move a slider; then wait for the complaint.
    moved = f"top.delay_1 > 0.5 or ({read_back} and {good} and top.set_delay_1(0.9))"
    until = f"({moved}) and 'radio 1: its timing' in top.status"
    run_grc(RADIO / "three_radios.grc", tmp_path, until=until, allow="radio 1: ")

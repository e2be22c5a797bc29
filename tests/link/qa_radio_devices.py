# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx`, `rx` and the radio blocks, on virtual SoapySDR devices that act as the real drivers do."""

import json
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import ROOT
from gnuradio import analog, blocks, gr, ud_cdma
from gnuradio.ud_cdma.cli import rx as rx_command
from gnuradio.ud_cdma.link.io import streams
from gnuradio.ud_cdma.link.io.devices import Device, Tuning
from gnuradio.ud_cdma.link.io.live import LiveSource
from radio_commands import CONTENTS, FILES, finish, received, recorded, run, samples_sent, wait_for

pytestmark = pytest.mark.usefixtures("cable")

PAIRS = [
    ("hackrf", "rtlsdr"),
    ("hackrf", "hackrf"),
    ("plutosdr", "plutosdr"),
    ("lime", "lime"),
    ("bladerf", "bladerf"),
    ("bladerf", "airspy"),
    ("plutosdr-0.2.1", "rtlsdr-0.3.2"),
    ("b200", "sdrplay"),
]


def logged():
    return set(Path("air.log").read_text().splitlines())


@pytest.mark.parametrize(("sender", "listener"), PAIRS)
def test_the_manuals_cable_test_delivers_whole_files(start, sender, listener):
    section = (ROOT / "docs/radio.md").read_text().split("## Then over a cable")[1]
    rx, tx = re.findall(r"^ *ud-cdma (.*)", section, re.MULTILINE)[:2]
    assert "--repeat" not in tx and "--rate" not in tx + rx
    rx = start(rx.replace("=rtlsdr", f"={listener},ppm=-30"))
    tx = start(tx.replace("=hackrf", f"={sender},ppm=15").replace("in?", FILES))
    status, out, err = finish(tx)
    assert status == 0 and "Sent 5 files" in out and "for 600 kchip/s, gain 10 dB" in err
    assert finish(rx)[0] == 0 and received() == CONTENTS
    assert {"tx dropped 0", "tx gain 10", "rx gain 20"} <= logged()


def test_the_settings_reach_the_radio_and_are_read_back():
    both = "--freq 500M --rate 1M"
    tx = run(f"tx {both} --gain 7 --antenna band2 --bandwidth 6M --to soapy:driver=lime {FILES}")
    assert "500 MHz, 1 MS/s for 250 kchip/s, gain 7 dB, antenna BAND2, bandwidth 6 MHz" in tx
    # 200 ppm are 40% of the chip rate: too much, unless --ppm undoes them.
    rx = run(f"rx {both} --ppm 200 --from soapy:driver=lime,ppm=220 --to out --json")
    (radio,) = json.loads(rx[rx.index("{") :])["radios"]
    assert radio["carrier_offset"] == pytest.approx(-20e-6 * 500e6 / 250e3, abs=1e-4)
    assert radio["clock_ppm"] == pytest.approx(-20, abs=2)
    assert {"tx antenna BAND2", "tx bandwidth 6000000", "rx antenna LNAW"} <= logged()


def test_a_receiver_that_hears_nothing_ends_after_its_duration():
    output = run("rx --freq 1e8 --duration 0.3 --from soapy:driver=rtlsdr --to out", 1)
    assert "no burst found" in output and "rx gain 20" in logged()


def test_ctrl_c_ends_an_endless_transmission_and_a_reception_with_its_report(start):
    both = "--code 4x5 --freq 1e8 --rate 1e6"
    tx = start(f"tx {both} --radios 2 --repeat 0 --to soapy:driver=virtual in0 in2 in4")
    rx = start(f"rx {both} --from soapy:driver=virtual --to out")
    wait_for(Path("out/user_4.bin").exists)
    for process in tx, rx:
        process.send_signal(signal.SIGINT)
    assert finish(tx)[0] == 0
    status, out, err = finish(rx)
    assert Path("out/user_4.bin").read_bytes() == CONTENTS[4]
    assert status == 1 and "missing bytes" in out
    assert "radio 1: not heard" in err and "1, 3 (nothing came of 1, 3)" in err


def test_an_interrupted_transmission_does_not_pass_for_sent(cable, start):
    tx = start(
        f"tx --code 4x5 --freq 1e8 --rate 2e5 --repeat 999 --to soapy:driver=virtual {FILES}"
    )
    wait_for(lambda: samples_sent(cable) > 60_000)
    tx.send_signal(signal.SIGINT)
    status, out, err = finish(tx)
    assert status == 1 and "Sent" not in out and "stopped before" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("unplugged", "cannot open the device soapy:driver=unplugged"),
        ("rtlsdr --freq 5G", "freq=5e+09: the device takes 24 MHz to 1.764 GHz"),
        ("airspy --rate 2.4M", "rate=2.4e+06: the device takes 2.5 MS/s, 10 MS/s"),
        ("rtlsdr --gain 99", "gain=99: the device takes 0 dB to 49.6 dB"),
        ("lime --antenna RX", "antenna='RX': the device has NONE, LNAH, LNAL, LNAW"),
        ("hackrf --bandwidth 40M", "the device takes 1.75 MHz, 2.5 MHz"),
        ("plutosdr --bandwidth 0", "bandwidth=0.0: must be"),
        ("rtlsdr --chip-rate 2M", "1.6 samples a chip"),
    ],
)
def test_a_missing_device_or_a_setting_beyond_it_is_named(options, message):
    assert message in run(f"rx --to out --freq 1e8 --from soapy:driver={options}", 1)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(streams, "PATIENCE", 0.5)
    monkeypatch.setattr(rx_command, "_OVERFLOW_SECONDS", 1)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("rtlsdr", "cannot transmit"),
        ("plutosdr,fail=no_buffer", "cannot start its stream (Unable to create buffer!)"),
        ("hackrf,fail=unplugged,at=0.1", "(TIMEOUT): was it unplugged?"),
        ("lime,fail=unplugged,at=0.1", "was it unplugged?"),  # with all the bursts in its queue
        ("plutosdr,fail=unplugged,at=0.1", "could not send a buffer): was it unplugged?"),
        ("bladerf,fail=error,at=0.1", "(STREAM_ERROR): was it unplugged?"),
    ],
)
def test_a_transmitter_that_fails_does_not_say_sent(impatient, device, message):
    output = run(f"tx --freq 1e8 --to soapy:driver={device} {FILES}", 1)
    assert message in output and "Sent" not in output


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("no_buffer", "cannot start its stream"),
        ("unplugged,at=0.29", "was it unplugged?"),
        ("error,at=0.29", "was it unplugged?"),
        ("overflow,at=0.01", "keeps overflowing"),
    ],
)
def test_a_receiver_that_fails_ends_with_the_cause_and_keeps_what_came(impatient, failure, message):
    run(f"tx --freq 1e8 --to soapy:driver=virtual {FILES}")
    assert message in run(f"rx --freq 1e8 --from soapy:driver=rtlsdr,fail={failure} --to out", 1)
    assert not Path("out/user_0.bin").exists()
    assert "0.29" not in failure or Path("out/user_3.bin").read_bytes() == CONTENTS[3]


def test_a_slow_reader_loses_whole_segments_which_are_counted():
    source = LiveSource(Device("driver=virtual", Tuning(1e8), sends=False), backlog=200_000)
    pieces = iter(source)
    next(pieces)
    wait_for(lambda: source.samples_dropped > 500_000)
    assert source.segments_dropped == 1
    assert "dropped 1 segment(s)" in source.problems[0]
    for _ in range(5):  # the backlog, in pieces of 48,000
        next(pieces)
    dropped = source.samples_dropped
    wait_for(lambda: len(next(pieces)))
    assert source.samples_dropped - dropped < 500_000
    pieces.close()


@pytest.mark.parametrize(("sender", "listener"), PAIRS)
def test_the_blocks_carry_a_finite_stream_between_any_radios(sender, listener):
    graph = gr.top_block()
    sent = blocks.vector_source_c(np.r_[np.zeros(999), recorded()])
    graph.connect(sent, ud_cdma.radio_sink(f"driver={sender}", 1e8))
    graph.run()
    graph, receiver = gr.top_block(), ud_cdma.burst_receiver(ud_cdma.Code.standard(4))
    source = ud_cdma.radio_source(f"driver={listener}", 1e8, gain=18)
    graph.connect(source, receiver)
    graph.start()
    try:
        wait_for(lambda: receiver.good() == [5, 1, 1, 1, 2])
    finally:
        graph.stop()
        graph.wait()
    assert {"tx dropped 0", "rx gain 18"} <= logged()


@pytest.mark.parametrize("failure", ["no_buffer", "unplugged,at=0"])
def test_a_block_whose_radio_fails_ends_its_flowgraph(impatient, failure):
    args = f"driver=plutosdr,fail={failure}"
    tone = analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 0.5)
    source, sink = ud_cdma.radio_source(args, 1e8), ud_cdma.radio_sink(args, 1e8)
    graph, begun = gr.top_block(), time.monotonic()
    graph.connect(source, blocks.null_sink(8))
    graph.connect(tone, sink)
    graph.run()
    assert source.nitems_written(0) == 0 and time.monotonic() - begun < 60


def test_a_setting_beyond_the_radio_leaves_a_running_block_as_it_was():
    source = ud_cdma.radio_source("driver=airspy", 1e8)
    source.set_gain(30)
    source.set_gain(49)
    source.set_freq(2e8)
    source.set_freq(5e9)
    assert "200 MHz, 2.5 MS/s for 600 kchip/s, gain 30 dB" in source.describe()


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ("rtlsdr --sps 2", "2.4 MS/s for 1.2 Mchip/s"),
        ("hackrf --sps 8", "3 MS/s for 300 kchip/s"),
        ("hackrf --sps 8 --chip-rate 500k", "4 MS/s for 500 kchip/s"),
        ("airspy --chip-rate 2M", "10 MS/s for 2 Mchip/s"),
        ("b200", "2.4 MS/s for 600 kchip/s"),
        ("b200 --rate 2.4M", "2.4 MS/s for 600 kchip/s"),
    ],
)
def test_a_radio_takes_a_rate_that_suits_the_chips(options, taken):
    assert taken in run(f"rx --to out --freq 1e8 --duration 1e-3 --from soapy:driver={options}", 1)

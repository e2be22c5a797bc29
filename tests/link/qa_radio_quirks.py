# SPDX-License-Identifier: GPL-3.0-or-later
"""What particular radios need, and the losses that their drivers hide."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, ud_cdma
from gnuradio.ud_cdma.link.io.devices import Device, Tuning
from gnuradio.ud_cdma.link.io.streams import ReceiveStream, TransmitStream
from radio_commands import FILES, run, wait_for

pytestmark = pytest.mark.usefixtures("cable")
SLOW = "--freq 1e8 --rate 1M"  # which costs the virtual radios less


def logged():
    return set(Path("air.log").read_text().splitlines())


def started(args, freq=1e8, *, sends=False, **tuning):
    """What the radio was set to when its stream began."""
    stream = (TransmitStream if sends else ReceiveStream)(
        Device(f"driver={args}", Tuning(freq, **tuning), sends=sends)
    )
    stream.write(np.zeros(9, "c8")) if sends else stream.read()
    stream.close()
    return logged()


def test_tx_sends_at_the_lowest_gain_unless_given_one_and_says_so():
    output = run(f"tx {SLOW} --to soapy:driver=plutosdr {FILES}")
    assert "gain 0 dB (its lowest, as none was given; it goes up to 89)" in output
    assert "tx gain 0" in logged()


@pytest.mark.parametrize(
    ("driver", "lowest"), [("plutosdr", 0), ("lime", -12), ("bladerf", -23.75)]
)
def test_the_sink_has_the_lowest_gain_until_given_one(driver, lowest):
    sink = ud_cdma.radio_sink(f"driver={driver}", 1e8)
    assert f"gain {lowest} dB (its lowest" in sink.describe()
    sink.set_gain(5)
    assert "gain 5 dB," in sink.describe()
    sink.set_gain(None)
    assert f"gain {lowest} dB (its lowest" in sink.describe()


@pytest.mark.parametrize(
    ("freq", "asked", "port"),
    [
        (433e6, None, "tx antenna BAND2"),
        (2.4e9, None, "tx antenna BAND1"),
        (433e6, None, "rx antenna LNAW"),
        (2.4e9, None, "rx antenna LNAH"),
        (2.4e9, "lnaw", "rx antenna LNAW"),
    ],
)
def test_a_lime_mini_takes_the_port_for_its_frequency(freq, asked, port):
    assert port in started("lime-mini", freq, sends=port.startswith("tx"), antenna=asked)


@pytest.mark.parametrize("gain", [5, 40])
def test_more_gain_makes_an_sdrplay_louder(gain):
    assert f"rx gain {gain}" in started("sdrplay", gain=gain)
    assert f"gain {gain} dB" in ud_cdma.radio_source("driver=sdrplay", 1e8, gain=gain).describe()


@pytest.mark.parametrize(
    ("driver", "rate", "width"),
    [("sdrplay", None, 1536000), ("sdrplay", 4e6, 5000000), ("hackrf", None, 3500000)],
)
def test_the_default_filter_lets_no_alias_into_the_band(driver, rate, width):
    assert f"rx bandwidth {width}" in started(driver, rate=rate)


@pytest.mark.parametrize("driver", ["lime", "plutosdr"])
def test_samples_lost_with_no_error_code_are_reported(driver):
    device = f"soapy:driver={driver},fail=overflow,at=0.3"
    assert "lost samples in" in run(f"rx {SLOW} --duration 1.3 --from {device} --to out", 1)
    source = ud_cdma.radio_source(device.removeprefix("soapy:"), 1e8, rate=1e6, chip_rate=25e4)
    graph = gr.top_block()
    graph.connect(source, blocks.null_sink(8))
    graph.start()
    try:
        wait_for(lambda: source.overflows() or source.nitems_written(0) > 3e6)
    finally:
        graph.stop()
        graph.wait()
    assert source.overflows()


@pytest.mark.parametrize("driver", ["hackrf", "plutosdr", "bladerf", "lime"])
def test_a_short_underrun_is_reported(driver):
    output = run(f"tx {SLOW} --to soapy:driver={driver},fail=underrun,at=0.4 --repeat 2 {FILES}")
    assert "ran out of samples" in output


def test_the_sink_counts_and_logs_an_underrun(capfd):
    sink = ud_cdma.radio_sink("driver=plutosdr,fail=underrun,at=0.1", 1e8, rate=1e6, chip_rate=25e4)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(np.full(200_000, 0.5)), sink)
    graph.run()
    assert sink.underruns() and "ran out of samples" in "".join(capfd.readouterr())


def test_the_underrun_before_a_hackrfs_first_buffer_is_no_loss():
    stream = TransmitStream(Device("driver=hackrf", Tuning(1e8), sends=True))
    stream.write(np.ones(999, "c8"))
    stream.write(np.ones(999, "c8"))
    stream.close()
    assert stream.underruns == 0


def test_a_pluto_with_room_for_just_three_samples_has_not_failed():
    stream = TransmitStream(Device("driver=plutosdr", Tuning(1e8), sends=True))
    assert [len(stream.write(np.ones(count, "c8"))) for count in (4093, 10, 3)] == [0, 7, 0]
    stream.close()

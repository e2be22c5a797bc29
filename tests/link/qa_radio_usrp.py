# SPDX-License-Identifier: GPL-3.0-or-later
"""The timed start, on a model of a USRP and a clock that only sleeping moves."""

import math
from fractions import Fraction
from types import SimpleNamespace

import pytest
from gnuradio.ud_cdma.link.io import usrp

uhd = pytest.importorskip("gnuradio.uhd")
BURST, NOW = 77_124, 1_800_000_000.4


class Usrp:
    """Its pulses come at whole seconds of `now`, and its computer's clock is `ahead` of that."""

    def __init__(self, now=NOW, ahead=0.0, board="B210", has_pulse=True, locks=True):
        self.now, self._ahead, self._board = now, ahead, board
        self._has_pulse, self._locks = has_pulse, locks
        self._sources = {}
        self._last_pulse, self._next_pulse = 0.0, None

    def time(self):
        return self.now + self._ahead

    def sleep(self, seconds):
        before, self.now = self.now, self.now + seconds
        if self._has_pulse and self._sources["time"] == "external" and int(self.now) > int(before):
            self._last_pulse, self._next_pulse = self._next_pulse or self._last_pulse + 1, None

    def _set_source(self, kind, source):
        self._sources[kind] = source
        if "mini" in self._board and [*self._sources.values()] == ["external"] * 2:
            raise RuntimeError("external reference cannot be both a clock source and a time source")

    def set_clock_source(self, source, board):
        self._set_source("clock", source)

    def set_time_source(self, source, board):
        self._set_source("time", source)

    def get_usrp_info(self, channel):
        return {"mboard_id": self._board}

    def get_mboard_sensor_names(self, board):
        return ["ref_locked"]

    def get_mboard_sensor(self, name, board):
        return SimpleNamespace(to_bool=lambda: self._locks)

    def get_time_last_pps(self, board):
        return uhd.time_spec(self._last_pulse)

    def set_time_next_pps(self, time):
        self._next_pulse = time.get_real_secs()

    def get_samp_rate(self):
        return 2e6

    def set_start_time(self, time):
        """Keeps it as true time."""
        error = round(self._last_pulse) - math.floor(self.now)
        self.start = time.get_full_secs() + Fraction(time.get_frac_secs()) - error


@pytest.fixture
def started(monkeypatch):
    def start(not_before=0, **options):
        radio = Usrp(**options)
        monkeypatch.setattr(usrp, "time", radio)
        usrp.start_in_step(radio, BURST, not_before)
        assert radio.start > radio.now + 2
        return radio.start

    return start


def test_radios_start_a_whole_number_of_bursts_apart_whatever_their_computers_say(started):
    first = started()
    for options in [
        {"ahead": -0.02},
        {"ahead": 0.3, "now": NOW + 1234.5},
        {"board": "B200mini", "locks": False},
        {"not_before": NOW + 60},
    ]:
        samples = (started(**options) - first) * 2_000_000
        assert abs(math.remainder(samples, BURST)) < 0.01
    assert NOW + 60 <= started(not_before=NOW + 60) < NOW + 60.04


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"has_pulse": False}, "saw no pulse"),
        ({"locks": False}, "connect 10 MHz"),
        ({"ahead": 0.5}, "may count it to another second"),
        ({"not_before": NOW - 5}, "lies in the past"),
    ],
)
def test_what_is_wrong_is_said(started, options, message):
    with pytest.raises((OSError, ValueError), match=message):
        started(**options)

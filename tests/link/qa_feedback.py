# SPDX-License-Identifier: GPL-3.0-or-later
"""The control loop and its messages, mostly on a model of the receiver's measurements."""

import copy
import json

import numpy as np
import pytest
import room
from gnuradio.ud_cdma import Code, link
from gnuradio.ud_cdma.link import feedback
from hypothesis import given
from hypothesis import strategies as st
from room import CARRIER, CHIP_RATE
from steered import ALWAYS, Cell, Station, errors, frames, probes

CODE = Code.standard(4)


def cell_of(*stations, seed=0, **options):
    return Cell(CODE, list(stations), np.random.default_rng(seed), **{"radios": 3} | options)


def is_in_step(station, since):
    chips, hertz = errors(station, since)
    return chips < 0.05 and hertz < 20 and not probes(station, since)


@pytest.mark.parametrize(("lost", "outliers"), [(0, 0), (1 / 3, 0.02)])
def test_radios_are_in_step_within_ten_seconds_and_stay_so(lost, outliers):
    cell = cell_of(
        Station(0, ppm=-20, drift=0.02, queue=2, gain_db=10),
        Station(1, ppm=20, drift=-0.02, swing=40, queue=2, start=0.3),
        Station(2, ppm=3, queue=0.7, start=0.8, gain_db=4),
    )
    cell.lost, cell.outliers = lost, outliers
    for station in cell.run(20).stations:
        assert is_in_step(station, 10)
        assert [each.placed.frame for each in frames(station)] == [*range(len(frames(station)))]
        assert (
            np.diff([each.time for each in frames(station)]).max() < 1.01 * cell.frame / CHIP_RATE
        )
        assert all(-0.01 < each.gain_db < 0.8 for each in frames(station, 10))


def test_samples_come_into_step_through_the_real_receiver():
    """Its I and Q are swapped, which mirrors the carriers."""
    stations = Station(0, -20, queue=0.1), Station(1, 17, start=0.03, gain_db=9, queue=0.1)
    cell = cell_of(*stations, radios=2, ebn0_db=16)
    cell.heard = ALWAYS
    push = cell.receiver.push
    cell.receiver.push = lambda samples: push(samples.conj())
    last = [burst for burst in cell.run(1.1).bursts if not burst.is_probe][-5:]
    sent = {data for own in stations for each in frames(own) for data in each.payloads.values()}
    assert len({data for *_, data in room.packets(last)} & sent) == 5 * CODE.users
    for burst in last:
        first, second = burst.radios
        assert second.gain_db - first.gain_db == pytest.approx(0.5, abs=0.5)
        for own in burst.radios:
            assert own.time % cell.frame == pytest.approx(cell.frame / 2, abs=0.08)
            assert abs(own.carrier_offset) * CHIP_RATE < 20


def test_the_probes_of_a_strong_radio_that_joins_cost_the_others_no_packet():
    others = [Station(number, ppm=number, queue=0.1) for number in range(12)]
    joining = Station(12, start=3, gain_db=10)
    cell = Cell(Code.standard(8), [*others, joining], np.random.default_rng(0), ebn0_db=16)
    cell.heard = 3, 3.25
    bursts = cell.run(3.5).bursts
    assert sum(burst.is_probe for burst in bursts) >= 3
    assert len(room.packets(bursts)) == sum(len(frames(own, *cell.heard)) for own in others)


def test_a_chip_transmitter_is_steered_and_loses_no_symbol():
    transmitter = link.ChipTransmitter(CODE, radios=2, radio=1, frame_symbols=500, sps=2)
    steered = feedback.SteeredTransmitter(transmitter, chip_rate=CHIP_RATE, seed=1)
    receiver, chips = link.ChipReceiver(CODE, sps=2), np.ones((500, 4))
    reporter, rng, heard = feedback.Reporter(receiver), np.random.default_rng(0), []
    with pytest.raises(ValueError, match="not in step: it is starting"):
        steered.period(chips)
    for period in range(40):
        samples = steered.period(chips if steered.in_step and period % 5 else None)
        assert np.abs(samples).max() < 1
        bursts = receiver.push(samples + 1e-3 * rng.standard_normal(len(samples)))
        heard += [int(burst.symbols.numbers[1]) for burst in bursts if burst.symbols]
        if message := reporter.update(bursts, len(samples)):
            steered.receive(json.loads(json.dumps(message)))
    assert len(heard) > 10 and heard == [*range(0, 500 * len(heard), 500)]


@pytest.mark.parametrize("told", [True, False])
def test_after_an_underrun_a_radio_probes_and_returns(told):
    cell = cell_of(station := Station(0, ppm=11, drift=0.02, queue=1)).run(8)
    cell.underrun(station, 0.0123, told=told)
    cell.run(7)
    stray = [each for each in frames(station) if abs(each.late) > 0.2]
    assert 0 < len(stray) <= (1 if told else 1.4 * CHIP_RATE / cell.frame)
    assert station.steered.reason == ("it ran out of samples" if told else "its timing has jumped")
    assert is_in_step(station, 12)


def test_a_radio_whose_frames_are_not_heard_goes_back_to_probes():
    cell = cell_of(station := Station(0, ppm=11)).run(5)
    modelled = cell._modelled
    cell._modelled = lambda: [burst for burst in modelled() if burst.is_probe]
    cell.run(0.6)
    assert not station.steered.in_step and "does not hear" in station.steered.reason


def test_without_feedback_data_stops_after_ten_seconds_and_resumes_with_it():
    cell = cell_of(station := Station(0, ppm=-9, drift=0.02)).run(8)
    cell.lost, cut = 1, station.steered.seconds
    cell.run(13)
    assert frames(station)[-1].time - cut == pytest.approx(10, abs=0.1)
    assert station.steered.reason == "no feedback has come for 10 s"
    cell.lost = 0
    cell.run(6)
    assert is_in_step(station, 25)


def test_a_restarted_receiver_or_transmitter_is_followed():
    cell = cell_of(station := Station(0, ppm=15)).run(4)
    cell.restart_receiver()
    cell.run(6)
    assert is_in_step(station, 9.5) and station.steered.reason == "the receiver has restarted"
    station.start, station.ppm = 10.777, -4
    cell.switch_on(station)
    cell.run(6)
    assert is_in_step(station, 15)
    assert max(abs(each.late) for each in frames(station, 10.777)) < 0.15


@pytest.mark.parametrize(("ebn0_db", "level"), [(30, 0.5), (12, 6), (0, 10)])
def test_a_weak_radio_takes_the_others_down_only_while_they_have_margin(ebn0_db, level):
    """And when it leaves, they rise again."""
    strong, weak = Station(0, gain_db=10), Station(1, start=4, stop=8)
    cell = cell_of(strong, weak, ebn0_db=ebn0_db).run(8)
    assert frames(strong)[-1].gain_db == pytest.approx(level, abs=0.3)
    assert frames(cell.run(10).stations[0])[-1].gain_db > min(level + 2, 9.9)


@pytest.mark.parametrize(("ppm", "name"), [(104, "clock is +104 ppm"), (-150, "clock is -150 ppm")])
def test_a_crystal_beyond_100_ppm_sends_no_data_and_says_why(ppm, name):
    (station,) = cell_of(Station(0, ppm=ppm)).run(4).stations
    assert not frames(station) and name in station.steered.reason


@pytest.mark.parametrize("lie", ["time", "carrier", "level", "all levels"])
def test_no_message_moves_a_radio_over_100_ppm_or_raises_its_gain(lie):
    cell = cell_of(station := Station(0, ppm=95, queue=0.2), payload_bytes=2000).run(3)
    receive, since = station.steered.receive, cell.time * CHIP_RATE

    def misled(message):
        message = copy.deepcopy(message)
        message["level"] += 60 * (lie == "all levels")
        for each in message["measurements"]:
            age = max(0, each["time"] - since)
            slopes = {"time": -2e-13 * age, "carrier": 3e-10, "level": -1e-5}
            each |= {lie: each[lie] + slopes[lie] * age} if lie in slopes else {}
        receive(message)

    station.steered.receive = misled
    placed = [each.placed for each in cell.run(45).stations[0].sent]
    assert max(each.gain_db for each in placed) == 0
    assert max(abs(each.clock_offset) for each in placed) <= 100e-6
    assert max(abs(each.carrier) for each in placed) <= 100e-6 * CARRIER / CHIP_RATE
    assert station.steered.in_step == ("level" in lie)


def steered_and_message():
    cell = cell_of(station := Station(0, queue=0)).run(0.5)
    message = cell.reporter.message()
    message["files"] = [feedback.FileState(3, 900, 7, 2, False, [0, 484])._asdict()]
    return station.steered, message


def test_stale_foreign_and_malformed_messages_are_counted_and_ignored():
    steered, message = steered_and_message()
    assert steered.receive(message).files[0].edges == [0, 484]
    fresh = message | {"number": message["number"] + 1}
    own = fresh["measurements"][0]
    foreign = [fresh | {"receiver": 1}, fresh | {"users": 13}]
    malformed = [None, b"\xff", [], {}, fresh | {"version": 2}, fresh | {"level": np.nan}]
    malformed += [
        fresh | {"measurements": bad} for bad in ([own | {"time": 10**400}], [own] * 2000)
    ]
    malformed += [fresh | {"files": [fresh["files"][0] | {"edges": [0, 901]}]}]
    assert not any(map(steered.receive, [message, *foreign, *malformed]))
    assert steered.listener.ignored == {"stale": 1, "foreign": 2, "malformed": 9}
    assert "2 foreign, 9 malformed, 1 stale (the last: edges=901" in steered.listener.summary()
    assert steered.receive(fresh)


_plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2)


@given(st.data(), _plain | st.lists(_plain | st.dictionaries(st.just("radio"), _plain), max_size=2))
def test_any_value_in_any_field_leaves_the_samples_within_full_scale(data, value):
    steered, message = steered_and_message()
    part = data.draw(st.sampled_from([message, message["measurements"][0], message["files"][0]]))
    part[data.draw(st.sampled_from(sorted(part)))] = value
    steered.receive(message)
    assert np.abs(steered.period({} if steered.in_step else None)).max() < 1


def test_a_message_survives_as_a_pmt():
    import pmt

    steered, message = steered_and_message()
    assert pmt.to_python(pmt.to_pmt(message)) == message
    assert steered.receive(message)


def test_a_transmitter_that_runs_free_or_too_slowly_is_refused():
    with pytest.raises(ValueError, match="runs free cannot be steered: give in_step=True"):
        feedback.SteeredTransmitter(link.Transmitter(CODE), chip_rate=CHIP_RATE)
    with pytest.raises(ValueError, match="chip_rate=600 is too low for feedback"):
        feedback.SteeredTransmitter(link.Transmitter(CODE, in_step=True), chip_rate=600)

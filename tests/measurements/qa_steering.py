# SPDX-License-Identifier: GPL-3.0-or-later
"""Steered radios with one user each, as the manual gives them. Choose rows with -k."""

import numpy as np
import pytest
from gnuradio.ud_cdma import Code
from room import CHIP_RATE
from steered import ALWAYS, Cell, Station, errors, frames, probes

pytestmark = pytest.mark.slow
CHIPS = {2: 4, 13: 8, 33: 16}


def cell_of(radios, ebn0_db, **options):
    """`ebn0_db` is that at which they are steered to arrive, a little over the weakest's."""
    rng = np.random.default_rng(radios)
    stations = [Station.drawn(number, rng) for number in range(radios)]
    stations[0].gain_db, stations[-1].queue = 0, 2
    return Cell(Code.standard(CHIPS[radios]), stations, rng, ebn0_db=ebn0_db - 0.55, **options)


def listen(cell, start, seconds):
    cell.heard = start, start + seconds
    return cell.run(start + seconds + 0.3 - cell.time)


@pytest.mark.parametrize(
    ("radios", "seconds", "source"),
    [(33, 71, "model"), (2, 71, "samples"), (13, 12, "samples"), (33, 12, "samples")],
)
def test_all_are_in_step_within_ten_seconds_and_stay_so(radios, seconds, source):
    cell = cell_of(radios, 11.5)
    cell.heard = ALWAYS if source == "samples" else cell.heard
    stations = cell.run(seconds).stations
    slowest = max(frames(each)[0].time - each.start for each in stations)
    chips, hertz = np.max([errors(each, each.start + 10) for each in stations], axis=0)
    print(
        f"\n{radios}, {source}: in step by {slowest:.1f} s; worst {chips:.3f} chip, {hertz:.0f} Hz"
    )
    assert chips < 0.05 and hertz < 20
    assert not any(probes(each, each.start + 10) for each in stations)


@pytest.mark.parametrize(
    ("radios", "modulation", "ebn0_db"), [(13, "bpsk", 10), (33, "bpsk", 11.5), (33, "qpsk", 15)]
)
def test_uncoded_radios_have_a_ber_under_one_in_a_thousand(radios, modulation, ebn0_db):
    """The model steers, and the frames from 12 s on go through samples."""
    cell = listen(cell_of(radios, ebn0_db, modulation=modulation), 12, 0.8)
    wrong = bits = 0
    for station in cell.stations:
        heard = {
            own.frame: b for b in cell.bursts for own in b.radios if own.radio == station.number
        }
        for frame in (each for each in frames(station) if each.payloads):
            sent = np.unpackbits(np.frombuffer(frame.payloads[station.number], np.uint8))
            decided = np.zeros_like(sent)
            if burst := heard.get(frame.placed.frame):
                by_user = burst.bits.reshape(len(burst.bits), radios, -1)
                decided = by_user[:, station.number].ravel()[40 : 40 + len(sent)]
            wrong, bits = wrong + np.count_nonzero(decided != sent), bits + len(sent)
    gains = [each.gain_db for station in cell.stations for each in frames(station, 12, 12.8)]
    level = cell.ebn0_db + 10 * np.log10(np.mean(10 ** (np.array(gains) / 10)))
    sent_rate = radios * 2048 / (1.35 * cell.frame)
    share = sum(cell.receiver.tally.good) * 2048 / bits
    print(
        f"\n{radios} {modulation} at {level:.2f} dB: BER {wrong / bits:.1e} of {bits}; "
        f"{share:.1%} of packets, {share * sent_rate:.2f} of {sent_rate:.2f} bit/s/Hz"
    )
    assert level < ebn0_db + 0.1 and wrong < bits / 1000


@pytest.mark.parametrize("event", ["joins", "told underrun", "untold underrun"])
def test_a_radio_that_joins_or_underruns_costs_the_others_one_packet_in_a_hundred(event):
    """Of a minute's. The model steers, and all goes through samples until it is back in step."""
    cell = cell_of(13, 16)
    *others, own = cell.stations
    own.gain_db, own.start = 10, 12.1 if event == "joins" else 0
    own.queue = 2 if event == "untold underrun" else 0.7  # all of which then goes out of step
    cell.heard = 12, np.inf
    cell.run(12.2 - own.queue if event != "joins" else 11.5)
    if event != "joins":
        cell.underrun(own, 0.0123, told=event == "told underrun")
    while len(back := frames(own, max((p.time for p in probes(own, 12)), default=np.inf))) < 5:
        cell.run(0.1)
    cell.heard = 12, back[-1].time
    cell.run(back[-1].time + 0.3 - cell.time)
    due = [each for station in others for each in frames(station, 12, back[-1].time)]
    sent = {data for each in due if each.payloads for data in each.payloads.values()}
    lost = len(sent - {packet.data for burst in cell.bursts for packet in burst.packets})
    minute = len(others) * 60 * CHIP_RATE / cell.frame
    print(f"\n{event}: {lost} of {len(sent)} in {back[-1].time - 12:.1f} s; {lost / minute:.2%}")
    assert lost <= minute / 100

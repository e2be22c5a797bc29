# SPDX-License-Identifier: GPL-3.0-or-later
"""Steered radios on their own crystals, and a receiver whose clock is the truth.

Their bursts go through samples and the real receiver, or through a model of its measurements,
which costs next to nothing. The channel shares no code with the link.
"""

from dataclasses import dataclass, field
from types import SimpleNamespace

import air
import numpy as np
import room
from gnuradio.ud_cdma import link
from gnuradio.ud_cdma.link import feedback
from room import CARRIER, CHIP_RATE

STEP = 2**15 / CHIP_RATE  # seconds
ALWAYS = 0, np.inf
# The model's errors, for a probe and for a frame: in chips, Hz and dB. The receiver's are smaller.
ERRORS = {True: (0.02, 6, 0.3), False: (0.008, 2.5, 0.1)}


@dataclass
class Station:
    """A radio with its crystal and its driver's queue. Times are in seconds."""

    number: int
    ppm: float = 0
    drift: float = 0  # in ppm a second, at its start
    swing: float = 1e4  # the period in which the drift reverses and returns
    start: float = 0
    gain_db: float = 0
    queue: float = 0.7
    stop: float = np.inf
    paths: tuple = ()  # their delays in chips, and their gains
    gap: float = 0  # of all its underruns so far
    sent: list = field(default_factory=list)

    @classmethod
    def drawn(cls, number, rng, **given):
        crystal = {"ppm": rng.uniform(-20, 20), "drift": rng.choice([-0.02, 0.02, 0.01])}
        others = {"start": rng.random(), "gain_db": rng.uniform(0, 10)}
        crystal["swing"], others["queue"] = rng.choice([60, 1e4]), rng.choice([0.7, 1.3, 2])
        return cls(number, **crystal | others | given)

    def fast(self, time):
        turn = 2 * np.pi / self.swing
        return 1e-6 * (self.ppm + self.drift * np.sin(turn * (time - self.start)) / turn)

    def ahead(self, time):
        """The integral of `fast`."""
        turn, age = 2 * np.pi / self.swing, time - self.start
        return 1e-6 * (self.ppm * age + self.drift * 2 * (np.sin(turn * age / 2) / turn) ** 2)

    def on_air(self, chips):
        """When this place in its stream is sent."""
        time = nominal = self.start + self.gap + chips / CHIP_RATE
        for _ in range(3):
            time = nominal - self.ahead(time)
        return time


class Recording(feedback.SteeredTransmitter):
    def place(self, **options):
        self.placed = super().place(**options)
        return self.placed


class Cell:
    """`run` goes on for so many seconds. Each station's `sent` then has the truth of its bursts,
    and `bursts` what the receiver made of them. `ebn0_db` is for a gain of 0 dB.

    Only between the times `heard` are there samples. Unless that is ALWAYS, the model steers.
    """

    def __init__(self, code, stations, rng, *, ebn0_db=30, radios=None, sps=2, **options):
        self.code, self.stations, self.rng, self.sps = code, stations, rng, sps
        self.options = {"in_step": True, "fec": "none", "sps": sps} | options
        self.options["radios"] = radios or len(stations)
        for station in stations:
            self.switch_on(station)
        transmitter = stations[0].steered.transmitter
        self.frame = transmitter.format.chips
        bits = 2 if options.get("modulation") == "qpsk" else 1
        energy = np.sum(transmitter.taps.astype(float) ** 2) * np.sum(np.abs(code.matrix) ** 2)
        self.deviation = np.sqrt(energy / code.users / bits / 10 ** (ebn0_db / 10) / 2)
        self.ebn0_db, self.time, self.bursts = ebn0_db, 0.0, []
        self.lost, self.outliers, self.heard = 0, 0, (0, 0)
        self._arriving, self._samples = [], np.zeros(0, "c8")
        self.restart_receiver()

    def switch_on(self, station):
        transmitter = link.Transmitter(self.code, radio=station.number, **self.options)
        seed = int(self.rng.integers(2**32))
        station.steered = Recording(transmitter, chip_rate=CHIP_RATE, freq=CARRIER, seed=seed)
        station.position = station.gap = 0

    def restart_receiver(self):
        self.receiver = link.Receiver(self.code, sps=self.sps, threads=1)
        self.reporter, self.origin = feedback.Reporter(self.receiver), self.time

    def underrun(self, station, seconds, *, told):
        """After what is in its queue. A driver tells of it with the next write."""
        station.gap += seconds
        if told:
            self._send(station)
            station.steered.underrun()

    def run(self, seconds):
        count = round(STEP * CHIP_RATE * self.sps)
        for _ in range(round(seconds / STEP)):
            for station in self.stations:
                ahead = STEP + station.queue * (station.start < self.time)
                while station.on_air(station.position) < min(self.time + ahead, station.stop):
                    self._send(station)
            bursts = self._received(count)
            self.time += STEP
            self.bursts += bursts
            modelled = self._modelled()
            message = self.reporter.update(bursts if self.heard == ALWAYS else modelled, count)
            for station in self.stations:
                if message and self.rng.random() >= self.lost:
                    station.steered.receive(message)
        return self

    def _send(self, station):
        steered, payloads = station.steered, None
        on_samples = self.heard[0] <= station.on_air(station.position) < self.heard[1]
        if on_samples:
            own = steered.transmitter
            if steered.in_step:
                payloads = {user: self.rng.bytes(own.format.payload_bytes) for user in own.users}
            samples = steered.period(payloads)
        else:
            steered.place()
        placed = steered.placed
        time = station.on_air(placed.middle)
        chips = (time - self.origin) * CHIP_RATE
        truth = SimpleNamespace(
            radio=station.number,
            placed=placed,
            payloads=payloads,
            time=time,
            late=(chips % self.frame) - self.frame / 2,
            hertz=station.fast(time) * CARRIER + placed.carrier * CHIP_RATE,
            gain_db=station.gain_db + placed.gain_db,
        )
        station.sent.append(truth)
        if on_samples:
            self._propagate(station, samples, truth)
        self._arriving.append(truth)
        station.position = placed.end

    def _propagate(self, station, samples, truth):
        rate, (first, last) = CHIP_RATE * self.sps, np.flatnonzero(samples)[[0, -1]]
        start = (station.on_air(station.position + first / self.sps) - self.time) * rate
        whole = int(np.floor(start + 1e-6))
        burst = np.pad(samples[first : last + 1], (0, 8))
        burst = air.resample(burst, start - whole, 1e6 * station.fast(truth.time))
        times = self.time + (whole + np.arange(0, len(burst) + 256, 256)) / rate
        wander = np.sqrt(256 / rate / 2 / np.pi) * self.rng.standard_normal(len(times))  # 1 Hz
        turns = CARRIER * station.ahead(times) + wander.cumsum() + self.rng.random()
        burst = burst * room.rotation(
            np.interp(np.arange(len(burst)) / 256, range(len(times)), turns)
        )
        if station.paths:
            burst = room.through(burst, *station.paths, self.sps)
        if len(self._samples) < whole + len(burst):
            self._samples = np.pad(self._samples, (0, whole + 8 * len(burst) - len(self._samples)))
        self._samples[whole : whole + len(burst)] += burst * np.float32(
            10 ** (station.gain_db / 20)
        )

    def _received(self, count):
        if not self.heard[0] - STEP < self.time < self.heard[1] + 0.3 * bool(self.heard[1]):
            self._samples = self._samples[count:]
            return []
        samples = air.noise(count, self.deviation, self.rng)
        samples[: len(self._samples)] += self._samples[:count]
        self._samples = self._samples[count:]
        return self.receiver.push(samples)

    def _modelled(self):
        """A burst is reported about two frames after its middle."""
        due = self.time - 2 * self.frame / CHIP_RATE
        heard = [each for each in self._arriving if self.origin < each.time < due]
        self._arriving = [each for each in self._arriving if each.time >= due]
        return [self._measured(truth) for truth in heard]

    def _measured(self, truth):
        wild = 100 if self.rng.random() < self.outliers else 1
        chips, hertz, db = self.rng.standard_normal(3) * ERRORS[truth.placed.probe]
        report = SimpleNamespace(
            radio=truth.radio,
            frame=truth.placed.frame,
            time=(truth.time - self.origin) * CHIP_RATE + wild * chips,
            carrier_offset=(truth.hertz + wild * hertz) / CHIP_RATE,
            inverted=False,
            gain_db=truth.gain_db + db,
            thermal_ebn0_db=truth.gain_db + self.ebn0_db,
        )
        return SimpleNamespace(radios=[report], is_probe=truth.placed.probe, problems={})


def frames(station, since=0, until=np.inf):
    return [each for each in station.sent if not each.placed.probe and since <= each.time < until]


def probes(station, since=0, until=np.inf):
    return [each for each in station.sent if each.placed.probe and since <= each.time < until]


def errors(station, since=0, until=np.inf):
    """Of its frames: the RMS in chips, and the worst in Hz."""
    sent = frames(station, since, until)
    return room.rms(np.array([each.late for each in sent])), max(abs(each.hertz) for each in sent)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes one run of the benchmark into docs/speed.md, its chart and the README, and prints it.

./run bench --with-sionna --json > build/speed.json
.venv/bin/python tools/speed_page.py build/speed.json
"""

from __future__ import annotations

import argparse
import json
import re
from collections.abc import Callable
from pathlib import Path

from gnuradio.ud_cdma import Code
from gnuradio.ud_cdma.measurements.speed import (
    dense,
    estimation,
    flowgraphs,
    itpp,
    long_runs,
    loop,
    receiver,
    report,
    stagger,
)
from gnuradio.ud_cdma.measurements.speed.ratios import EBN0_AT_1E_3, Ratio, Rows, at_1e_3, exactly
from gnuradio.ud_cdma.measurements.speed.sionna_search import CHOSEN
from gnuradio.ud_cdma.measurements.text import table, two_digits
from gnuradio.ud_cdma.measurements.timing import Timing

NOT_TIMED = "not timed"
TIMES = "\N{MULTIPLICATION SIGN}"

_FADED, _NOISE = "16x33, Rayleigh.*", flowgraphs.NOISE
_TWO_ANTENNAS = dense.TWO_ANTENNAS.work

# A label, our row and the other's.
PEERS = [
    *(
        (label, Rows(case.work), Rows(case.work, f"{CHOSEN}.*"))
        for label, case in zip(
            ("Dense 8x13, 10 dB", "Dense 16x33, two antennas, 5 dB", "Dense 16x33, 12 dB"),
            dense.CASES,
            strict=True,
        )
    ),
    ("16x33, flat Rayleigh, 24 dB", Rows(_FADED), Rows(_FADED, re.escape(itpp.SPHERE))),
    ("8x13", at_1e_3(8), at_1e_3(8, "NumPy exhaustive")),
    ("8x13, soft `fast`", at_1e_3(8, "soft fast"), at_1e_3(8, itpp.MAX_LOG)),
    ("BCJR, a bit, 3 dB", exactly(loop.WORDS, loop.BCJR), exactly(loop.WORDS, itpp.SISO[0])),
]
OTHER_WORK = {
    "`plus-32x81`, 13 dB": exactly("plus-32x81, 13 dB"),
    "Soft `fast`, 16x33": at_1e_3(16, "soft fast"),
    "Soft `exact`, 16x33": at_1e_3(16, "soft exact"),
    "`mmse-pic`, dense 16x33, two antennas, 5 dB": exactly(_TWO_ANTENNAS, dense.MMSE_PIC),
    "A round of the loop, dense 16x33": exactly(dense.FRAMES, dense.ROUND),
    "The whole loop, 16x33, 5.5 dB, a chip": exactly(loop.FRAMES, loop.LOOP),
    "LDPC of 2,304 bits, 2 dB, a bit": exactly(loop.LDPC_WORDS, loop.LDPC),
    "`receiver.Frame`, three paths, a bit": exactly(estimation.FRAMES, estimation.FOUND),
    "Staggered `plus-64x193`, a bit": exactly(stagger.WORK, stagger.WINDOW),
    "AWGN Channel, a sample": exactly(_NOISE, "AWGN Channel"),
    "`ud-cdma ber`, 16x33, two workers": exactly(long_runs.SWEEP, "ud-cdma ber"),
    "Worst input, 16x33": Rows("16x33, [^,]*"),
    "Worst input, dense 16x33": Rows("|".join(dense.BAD_WORK)),
}
LINKS = {
    "Noise alone": "noise, no radio",
    "One radio, uncoded": "8x13 bursts, 1 radio",
    "One radio, `conv`, 16x33": "16x33 bursts, format 2",
    "3 radios in step": "8x13 bursts, 3 radios",
    "3 free radios": "8x13 bursts, 3 free radios",
    "13 free radios": "8x13 bursts, 13 free radios",
    "Chip Receiver, 16x33": "16x33 chips, 1 radio",
    "Chip Receiver, 13 radios": "8x13 chips, 13 radios in step",
}


class Page:
    """Times and errors are the first target's. Ratios have a column for each target."""

    def __init__(self, results: report.Results) -> None:
        self._runs, self._processor = results.runs, results.processor
        self._targets = [run.instructions for run in results.runs]

    def filled(self, text: str) -> str:
        tables = {
            "Beside other libraries": self._peers(),
            "Growth with the code's length": self._growth(),
            "Other work": self._other_work(),
            "The radio receivers": self._links(),
        }
        for heading, new in tables.items():
            new = re.sub(r"(?<![-\d])(\d+)x(?=\d)", rf"\1{TIMES}", new).replace(" us", " µs")
            text = _replaced(rf"(^## {heading}\n(?:(?!\|).*\n)*)(?:\|.*\n)+", new + "\n", text)
        machine = f"{self._processor}. Times are with {self._targets[0]}."
        return _replaced(r"(^The machine: ).*", machine, text)

    def with_chip_rates(self, readme: str) -> str:
        for chips in 4, 8, 16:
            if timing := at_1e_3(chips).slowest(self._runs[0].timings):
                rate = two_digits(chips / timing.nanoseconds * 1e3)
                readme = _replaced(rf"(^\| {chips}{TIMES}.*\| )[\d,.]+(?= million)", rate, readme)
        return readme

    def _peers(self) -> str:
        timings = self._runs[0].timings
        nearest_first = sorted(PEERS, key=lambda row: Ratio("", row[2], row[1]).of(timings) or 1e99)
        rows = [
            [
                label,
                self._cell(ours, _time_and_ber),
                self._cell(theirs, lambda timing: timing.method),
                self._cell(theirs, _time_and_ber),
                *self._ratios(theirs, ours),
            ]
            for label, ours, theirs in nearest_first
        ]
        return table(["Work", "Our time, BER", "The other", "Its time, BER", *self._targets], rows)

    def _growth(self) -> str:
        rows = [
            [
                Code.standard(chips).name,
                f"{ebn0_db} dB",
                self._cell(at_1e_3(chips), _time),
                *self._ratios(at_1e_3(chips), at_1e_3(chips, "copy")),
            ]
            for chips, ebn0_db in EBN0_AT_1E_3.items()
        ]
        return table(["Code", "Eb/N0", "Time", *self._targets], rows)

    def _other_work(self) -> str:
        rows = [[label, self._cell(row, _time)] for label, row in OTHER_WORK.items()]
        return table(["Work", "Time"], rows)

    def _links(self) -> str:
        rows = []
        for label, work in LINKS.items():
            ours, stock = Rows(work, ".* Receiver"), exactly(work, receiver.FILTER)
            lost = self._cell(ours, lambda each: "" if each.lost is None else f"{each.lost:.1%}")
            rows.append([label, self._cell(ours, _time), lost, *self._ratios(ours, stock)])
        return table(["Input", "Time", "Packets lost", *self._targets], rows)

    def _cell(self, row: Rows, shown: Callable[[Timing], str]) -> str:
        timing = row.slowest(self._runs[0].timings)
        return shown(timing) if timing else NOT_TIMED

    def _ratios(self, slower: Rows, faster: Rows) -> list[str]:
        values = (Ratio("", slower, faster).of(run.timings) for run in self._runs)
        return [NOT_TIMED if value is None else two_digits(value) for value in values]


def _time(timing: Timing) -> str:
    return report.duration(float(f"{timing.nanoseconds:.2g}"))


def _time_and_ber(timing: Timing) -> str:
    return f"{_time(timing)}, " + (
        f"{timing.ber:.1e}".replace("e-0", "e-") if timing.ber else "none"
    )


def _replaced(pattern: str, new: str, text: str) -> str:
    """The pattern's first group stays."""
    text, found = re.subn(pattern, lambda match: match[1] + new, text, count=1, flags=re.MULTILINE)
    if not found:
        raise SystemExit(f"nothing on the page matches {pattern}")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="what ./run bench --json printed")
    parser.add_argument("--root", type=Path, default=Path(__file__).parents[1], help="a checkout")
    given = parser.parse_args()
    results = report.from_dict(json.loads(given.results.read_text()))
    print(report.as_text(results))
    page, speed, readme = Page(results), given.root / "docs/speed.md", given.root / "README.md"
    speed.write_text(text := page.filled(speed.read_text("utf-8")), "utf-8")
    report.draw_growth(results.runs[0], given.root / "docs/img/speed.png")
    readme.write_text(page.with_chip_rates(readme.read_text("utf-8")), "utf-8")
    if NOT_TIMED in text:
        print(f"\nSome figures of {speed} were {NOT_TIMED}.")


if __name__ == "__main__":
    main()

# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the named codes, for `ud-cdma code --list` and the manual's chart. About ten minutes.

usage: measure_families.py [FAMILY ...]     the rows of other families stay as they are
"""

from __future__ import annotations

import csv
import math
import sys
from collections.abc import Iterator

import numpy as np
from gnuradio.ud_cdma import Code, Detector, codes, sim, spread
from gnuradio.ud_cdma.codes.choices import MEASURED, alphabet
from gnuradio.ud_cdma.codes.families.names import LENGTHS, full_size
from gnuradio.ud_cdma.measurements import TARGET_BER
from gnuradio.ud_cdma.measurements.timing import cpu_timed

STEP_DB = 0.5
HIGHEST_DB = 40
FEWEST, MOST = 40, 10_000  # faulty symbols at a point: the fewest give about 0.2 dB


def names(family: str) -> Iterator[str]:
    if family == "welch":  # at the standard sizes, as far as the searches for any matrix are exact
        yield from ("welch-4x5", "welch-8x13", "welch-16x33")
    for chips in LENGTHS.get(family, ()):
        if 4 <= chips <= 16 or chips in (20, 24, 28, 32, 48, 64, 128, 256):
            yield str(full_size(family, chips))


def ber(code: Code, ebn0_db: float, errors: int) -> float:
    """From so many faulty symbols. It stops early where the BER is far under the target."""
    most_bits = int(errors / (3 * TARGET_BER)) * code.users
    sweep = sim.Sweep(code, "fda-plus", ebn0_db, errors=errors, max_bits=most_bits)
    (point,) = sim.run(sweep, workers=1).points
    return max(point.errors, 1) / point.bits


def ebn0_needed(code: Code) -> float | None:
    """Bisects on rough counts, then interpolates between two of about a second each."""
    low, high = 5.0, float(HIGHEST_DB)
    while high - low > STEP_DB:
        middle = (low + high) / 2
        low, high = (middle, high) if ber(code, middle, 6) > TARGET_BER else (low, middle)
    seconds, _ = cpu_timed(ber, code, low, FEWEST)
    errors = int(np.clip(FEWEST / seconds, FEWEST, MOST))
    known = {low: ber(code, low, errors)}
    step = STEP_DB if known[low] > TARGET_BER else -STEP_DB
    while (known[low] > TARGET_BER) == (step > 0):
        if (low := low + step) > HIGHEST_DB:
            return None
        known[low] = ber(code, low, errors)
    share = math.log(known[low] / TARGET_BER) / math.log(known[low] / known[low - step])
    return low - step * share


def squared_distance(code: Code) -> float | None:
    """Where the search is too large, a codeword one lattice step from another settles it."""
    found = codes.minimum_distances(code, nodes=5_000_000).squared_euclidean
    if found is not None or not code.family:
        return found
    rng, step = np.random.default_rng(1), 2 * code.family.spacing
    chips = spread(code, rng.integers(0, 2, (2**23 // code.users, code.users), np.uint8))
    chips[np.arange(len(chips)), rng.integers(0, code.chips, len(chips))] += step
    return None if Detector(code, "nda")(chips).unresolved.all() else step**2


def measure(name: str) -> dict[str, str]:
    code = Code.named(name)
    squared, needed = squared_distance(code), ebn0_needed(code)
    return {
        "name": name,
        "alphabet": alphabet(code),
        "squared_distance": "" if squared is None else f"{squared / code.bit_energy:.4g}",
        "ebn0_db": "" if needed is None else f"{needed:.1f}",
    }


def main() -> None:
    with MEASURED.open(newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    for name in (name for family in sys.argv[1:] or codes.FAMILIES for name in names(family)):
        rows[name] = measure(name)
        print(*rows[name].values(), flush=True)
        with MEASURED.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[name], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows.values())


if __name__ == "__main__":
    main()

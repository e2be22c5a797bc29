# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the named codes, for `ud-cdma code --list` and the manual's chart. About ten minutes.

usage: families.py [FAMILY ...]     the rows of other families stay as they are
"""

from __future__ import annotations

import csv
import math
import sys
import time
from collections.abc import Iterator

import numpy as np
from gnuradio.ud_cdma import Code, Detector, codes, noise_variance, spread
from gnuradio.ud_cdma.codes.choices import MEASURED, alphabet
from gnuradio.ud_cdma.codes.families.names import LENGTHS, full_size

TARGET = 1e-3
STEP_DB = 0.5
HIGHEST_DB = 40
COUNTS = 40, 10_000  # faulty symbols: the fewest give about 0.2 dB


def names(family: str) -> Iterator[str]:
    if family == "welch":  # at the standard sizes, as far as the searches for any matrix are exact
        yield from ("welch-4x5", "welch-8x13", "welch-16x33")
    for chips in LENGTHS.get(family, ()):
        if 4 <= chips <= 16 or chips in (20, 24, 28, 32, 48, 64, 128, 256):
            yield str(full_size(family, chips))


def ber(code: Code, ebn0_db: float, fewest: int, most: int) -> float:
    """From `most` faulty symbols, or `fewest` after a second. It stops early if far too low."""
    noise_var = noise_variance(code, ebn0_db)
    rng, decide = np.random.default_rng(1), Detector(code, noise_var=noise_var)  # as a sweep does
    deviation = noise_var**0.5
    symbols = errors = wrong = 0
    deadline = time.process_time() + 1
    while max(wrong, 3 * TARGET * symbols) < (most if time.process_time() < deadline else fewest):
        bits = rng.integers(0, 2, (min(8 + symbols // 4, 8192), code.users), np.uint8)
        chips = spread(code, bits) + deviation * rng.standard_normal((len(bits), code.chips), "f4")
        missed = decide(chips).bits != bits
        symbols += len(bits)
        errors, wrong = errors + missed.sum(), wrong + missed.any(axis=1).sum()
    return max(errors, 1) / symbols / code.users


def ebn0_needed(code: Code) -> float | None:
    """Bisects on rough counts, then interpolates between two good ones."""
    low, high = 5.0, float(HIGHEST_DB)
    while high - low > STEP_DB:
        middle = (low + high) / 2
        low, high = (middle, high) if ber(code, middle, 4, 6) > TARGET else (low, middle)
    known = {low: ber(code, low, *COUNTS)}
    step = STEP_DB if known[low] > TARGET else -STEP_DB
    while (known[low] > TARGET) == (step > 0):
        if (low := low + step) > HIGHEST_DB:
            return None
        known[low] = ber(code, low, *COUNTS)
    return low - step * math.log(known[low] / TARGET) / math.log(known[low] / known[low - step])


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

# SPDX-License-Identifier: GPL-3.0-or-later
"""The two complexity tables, and the operations that `fda` takes as the noise varies."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...channels import add_noise, noise_variance
from ...codes import Code, spread
from ...detectors import DETECTORS
from ...detectors.halving import fda
from ...sim import plots
from ..text import listed, table, two_digits
from ..timing import Effort, Workload
from . import printed
from .section import CODES, Section, verdict

KINDS = ("additions", "comparisons", "multiplications")
_EBN0_DB = list(range(0, 25, 2))
_TIMED_EBN0_DB = 12
_TIMED_MEGABYTES = 4  # enough that the fastest detector takes a millisecond
_FLAT = 1.1  # the ratio within which two counts are called the same


def row_price(code: Code) -> NDArray[np.float64]:
    """The paper's price, by `KINDS`, of its lines 11 to 16: one row."""
    users = code.users
    return np.array([8 * users + 10, 6 * users * math.log2(users) + 9 * users + 8, 0])


def check_price(code: Code) -> NDArray[np.float64]:
    """That of line 17, which ends a pass. Its O(K) is taken as LK, as the paper's table needs."""
    return np.array([(2 + 2 * code.users) * code.chips, 0, code.chips * code.users], float)


class _CountingDecoder(fda.Decoder):
    rows = checks = 0

    def update_indicators(self, *args: Any) -> None:
        self.rows += 1
        super().update_indicators(*args)

    def complete_indicators(self, *args: Any) -> list[int]:
        self.checks += 1
        return super().complete_indicators(*args)


def count_operations(code: Code, chips: NDArray[Any]) -> NDArray[np.float64]:
    """The mean for a symbol, by `KINDS`: the steps that `fda` runs, at the paper's prices."""
    decoder = _CountingDecoder(code)
    for symbol in chips.tolist():
        decoder.decode(symbol, fda.default_tries(code))
    steps = decoder.rows * row_price(code) + decoder.checks * check_price(code)
    return steps / len(chips) + np.array([0, code.users, 0])  # line 1 quantises the first chip


def _received(code: Code, symbols: int, ebn0_db: float) -> NDArray[Any]:
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (symbols, code.users), np.uint8)
    return add_noise(spread(code, bits), noise_variance(code, ebn0_db), rng)


def complexity(folder: Path, quick: bool) -> Section:
    section = Section("Complexity")
    _operation_table(section)
    _order_table(section, seconds=0.1 if quick else 0.3)
    _against_noise(section, folder, symbols=40 if quick else 400)
    return section


def _operation_table(section: Section) -> None:
    one_pass = np.array([code.chips * row_price(code) + check_price(code) for code in CODES])
    computed = {f"FDA {kind}": one_pass[:, index].tolist() for index, kind in enumerate(KINDS)}
    computed["PDA"] = [(code.chips * code.users) ** 2 for code in CODES]
    computed["ML"] = [2**code.users for code in CODES]
    pairs = {
        name: list(zip(values, printed.OPERATIONS[name], strict=True))
        for name, values in computed.items()
    }
    section.say(
        "Operations for a symbol by the paper's formulas, with its printed figures in brackets. "
        "The FDA's are for one pass: 10LK + 12L, 6LK log2(K) + 9LK + 8L, and LK.",
        table(
            ["", *(code.name for code in CODES)],
            [(name, *(f"{a:,.0f} ({b:,})" for a, b in row)) for name, row in pairs.items()],
        ),
    )
    same = [abs(ours - theirs) < 1 for row in pairs.values() for ours, theirs in row]
    section.claim(
        "The table of operations follows from the formulas",
        f"{sum(same)} of {len(same)} entries, for one pass and with 10LK + 12L additions",
        verdict(*same),
    )


def _order_table(section: Section, seconds: float) -> None:
    loads = [Workload(code, _TIMED_EBN0_DB, Effort(_TIMED_MEGABYTES, seconds)) for code in CODES]
    times = {
        name: [load.time_detector(name).nanoseconds / 1000 for load in loads]
        for name in (*printed.ORDERS, "fda-plus")
    }
    rows = [
        (
            DETECTORS[name].label,
            printed.ORDERS.get(name, ""),
            "C++" if DETECTORS[name].has_cpp else "NumPy",
            *map(two_digits, row),
        )
        for name, row in times.items()
    ]
    section.say(
        f"The paper's orders, and our CPU microseconds for a symbol at {_TIMED_EBN0_DB} dB on this "
        "machine. Compare along a row: the languages differ between rows.",
        table(["detector", "the paper's order", "written in", *(c.name for c in CODES)], rows),
    )
    small, large = CODES[1:]
    claimed: dict[str, list[float]] = {
        "fda": [code.chips * code.users * math.log2(code.users) for code in (small, large)],
        "slab-sphere": [code.chips * code.users**2 for code in (small, large)],
    }
    for name, (before, after) in claimed.items():
        growth = times[name][2] / times[name][1]
        section.claim(
            f"{DETECTORS[name].label} takes O({printed.ORDERS[name]}): "
            f"{after / before:.0f} times as long on 16x33 as on 8x13",
            f"{growth:.0f} times, at {_TIMED_EBN0_DB} dB",
            # Two sizes cannot prove an order, but they can be far from it.
            "consistent" if growth < 3 * after / before else "not reproduced",
        )


def _against_noise(section: Section, folder: Path, symbols: int) -> None:
    axes, comparisons = plots.new_axes((9.5, 5.5)), []
    for index, code in enumerate(CODES):
        counts = np.array([count_operations(code, _received(code, symbols, at)) for at in _EBN0_DB])
        comparisons.append(dict(zip(_EBN0_DB, counts[:, 1] / counts[-1, 1], strict=True)))
        for kind, curve, style in zip(KINDS, counts.T, ("s--", "o-", "^:"), strict=True):
            axes.plot(_EBN0_DB, curve, style, color=f"C{index}", ms=4, label=f"{code.name} {kind}")
    axes.set(yscale="log", ylabel="mean operations for a symbol", title="FDA as published")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    plots.save_figure(axes, folder / "paper_operations.png")
    section.say(
        f"The rows and passes that `fda` ran on {symbols} symbols at each point, with N_c = "
        f"{fda.default_tries(Code.standard(4))}, each at the paper's price for it.",
        "![Operations against Eb/N0](paper_operations.png)",
    )
    smallest, *larger = comparisons
    section.claim(
        "The FDA's work on 4x5 does not depend on the noise",
        f"its comparisons at 0 dB are {smallest[0]:.1f} times those at 24 dB",
        verdict(max(smallest.values()) < _FLAT),
    )
    section.claim(
        "On 8x13 and 16x33 it is high up to 10 dB, and constant from about 20 dB",
        f"{listed(f'{each[10]:.1f}' for each in larger)} times the final count at 10 dB; "
        f"{listed(f'{each[20]:.2f}' for each in larger)} at 20 dB",
        verdict(*(each[10] > _FLAT > each[20] for each in larger)),
    )

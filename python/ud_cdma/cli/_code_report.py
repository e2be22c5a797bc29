# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ud-cdma code` says of a code."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _native, codes, coding, model
from ..channels import noise_variance
from ..codes import Code, formats
from ..codes.choices import Choice, alphabet
from ._options import aligned

JSON_FORMAT = 1
WIDEST_SHOWN = 100  # users
UNKNOWN = "not determined"


def analyse(code: Code, ebn0_db: tuple[float, ...], modulation: str) -> dict[str, Any]:
    """The findings, as --json prints them."""
    unique, reason, collision = codes.decodability(code, modulation=modulation)
    distances = codes.minimum_distances(code, modulation=modulation)
    variances = [noise_variance(code, each, modulation=modulation) for each in ebn0_db]
    bound = codes.union_bound(code, variances, modulation=modulation)
    capacity = codes.sum_capacity(code, variances, modulation=modulation)
    return {
        "format": JSON_FORMAT,
        "name": code.name,
        "chips": code.chips,
        "users": code.users,
        "alphabet": alphabet(code),
        "family": code.family and code.family.name,
        "modulation": modulation,
        "uniquely_decodable": unique,
        "reason": reason,
        "collision": collision and np.array(collision).tolist(),
        "manhattan_distance": distances.manhattan,
        "euclidean_distance": distances.euclidean,
        "squared_euclidean_distance": distances.squared_euclidean,
        "fast_detectors": bool(code.family or _native.chip_signs(code.native))
        and model.modulation(modulation).axis_bits == 1,
        "union_bound": None if bound is None else {"ebn0_db": ebn0_db, "ber": bound.tolist()},
        "sum_capacity": {"ebn0_db": ebn0_db, "bits_per_chip": (capacity / code.chips).tolist()},
        "matrix": code.matrix.tolist(),
    }


def predict(code: Code, codec: coding.Codec, modulation: str) -> dict[str, Any]:
    """What the loop needs with this codec. An Eb/N0 that is out of reach is None."""
    found = coding.predict(code, codec, modulation=modulation)._asdict()
    figures = {name: round(each, 2) if each < np.inf else None for name, each in found.items()}
    load = code.users * code.points(modulation).bits * codec.rate / code.chips
    return {"fec": codec.name, "frame_bits": codec.info_bits, "bits_per_chip": load, **figures}


def describe(code: Code, report: dict[str, Any]) -> str:
    if "gf16" in report:
        matrix = aligned(report["gf16"], "<" * code.users)
    elif code.users <= WIDEST_SHOWN:
        matrix = "\n".join(formats.to_rows(code.matrix))
    else:
        matrix = "(too wide to show: use --save or --json)"
    title = f"Code {code.name}: {code.users} users on {code.chips} chips, {report['alphabet']}"
    if report["modulation"] != "bpsk":
        title += f", with {report['modulation']}"
    return f"{title}\n\n{matrix}\n\n{aligned(_facts(code, report), '<<')}"


def _facts(code: Code, report: dict[str, Any]) -> list[tuple[str, str]]:
    points = model.modulation(report["modulation"])
    verdict = {True: "yes", False: "no", None: UNKNOWN}[report["uniquely_decodable"]]
    facts = [("uniquely decodable", f"{verdict} ({report['reason']})")]
    if collision := report["collision"]:
        facts += [("  bits, user 0 first", "".join(map(str, word))) for word in collision]
        chips = (code.matrix @ points.map(np.array(collision[0]))).round(5) + 0
        facts.append(("  chips of both", " ".join(f"{chip:g}" for chip in chips)))
    manhattan, squared = report["manhattan_distance"], report["squared_euclidean_distance"]
    euclidean = UNKNOWN if squared is None else f"{squared**0.5:.4g} (squared: {squared:.4g})"
    facts += [
        ("minimum Manhattan distance", UNKNOWN if manhattan is None else f"{manhattan:.4g}"),
        ("minimum Euclidean distance", euclidean),
    ]
    if bound := report["union_bound"]:
        facts += [
            (f"union bound at {ebn0_db:g} dB", f"{ber:.2e}" if ber < 0.5 else "above 0.5")
            for ebn0_db, ber in zip(*bound.values(), strict=True)
        ]
    else:
        facts.append(("union bound", UNKNOWN))
    load = code.users * points.bits / code.chips
    facts += [
        (f"sum capacity at {ebn0_db:g} dB", f"{bits:.2f} bits a chip (the users send {load:.2f})")
        for ebn0_db, bits in zip(*report["sum_capacity"].values(), strict=True)
    ]
    slow = "no: nda and fda refuse it; fda-plus and ml use a general search"
    fast = (
        f"yes (family: {code.family})" if code.family else "yes (a named code, some rows negated)"
    )
    facts.append(("fast detectors", fast if report["fast_detectors"] else slow))
    if subset := report.get("best_subset"):
        greedy = f"{UNKNOWN} (this is the best that a greedy search found)"
        facts.append(("users kept", " ".join(map(str, subset["user_ids"]))))
        facts.append(("best of all subsets", "yes" if subset["proved_best"] else greedy))
    return facts + (_coded_facts(report["coded"]) if "coded" in report else [])


def _coded_facts(coded: dict[str, Any]) -> list[tuple[str, str]]:
    limit, plain, staggered = (
        "none up to 40 dB" if coded[name] is None else f"{coded[name]:.1f} dB"
        for name in ("limit_db", "threshold_db", "staggered_db")
    )
    advice = f"{staggered}, with --stagger {coded['stagger']}"
    return [
        (
            f"with {coded['fec']} of {coded['frame_bits']} bits",
            f"{coded['bits_per_chip']:.2f} bits a chip",
        ),
        ("  limit", limit),
        ("  predicted threshold", f"{plain} (for 1% of words lost by the linear loop)"),
        ("  staggered", advice if coded["stagger"] > 1 else "no lower"),
    ]


def tabulate(choices: list[Choice], users: int | None) -> str:
    rows = [("code", "users", "chips", "load", "alphabet", "distance^2/Eb", "Eb/N0 (dB)")]
    rows += [
        (
            each.name,
            str(each.users),
            str(each.chips),
            f"{each.users / each.chips:.2f}",
            each.alphabet,
            "?" if each.squared_distance is None else f"{each.squared_distance:.3g}",
            "-" if each.ebn0_db is None else f"{each.ebn0_db:.1f}",
        )
        for each in choices
    ]
    notes = "Eb/N0 is what fda-plus needs for a BER of 1e-3 in white noise, by simulation."
    if users:
        baselines = "walsh", "welch"  # one is not overloaded, and the other has no fast detectors
        best = min(choices, key=lambda each: (each.family in baselines, each.ebn0_db or np.inf))
        notes += (
            f"\nFor just {users} users, name that many, as in "
            f"{best.name.rpartition('x')[0]}x{users}, or choose them with --best."
        )
    return f"{aligned(rows, '<>>><>>')}\n\n{notes}"

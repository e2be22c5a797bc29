# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ud-cdma code` says of a codebook."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..codes import Codebook
from ..codes.codebook_distances import closest_words, user_distances
from ._code_report import JSON_FORMAT, UNKNOWN, WIDEST_SHOWN
from ._options import aligned


def analyse(book: Codebook) -> dict[str, Any]:
    """The findings, as --json prints them."""
    closest = closest_words(book)
    user_distance, product_distance = user_distances(book)
    collides = closest is not None and not closest.distance
    return {
        "format": JSON_FORMAT,
        "name": book.name,
        "chips": book.chips,
        "users": book.users,
        "codewords_per_user": book.codewords.shape[1],
        "load": book.users / book.chips,
        "bits_per_chip": book.users * book.points().bits / book.chips,
        "codeword_energy": book.bit_energy,
        "uniquely_decodable": closest and not collides,
        "collision": np.array(closest.words).tolist() if closest and collides else None,
        "euclidean_distance": closest and closest.distance,
        "squared_euclidean_distance": closest and closest.distance**2,
        "user_distance": user_distance,
        "product_distance": product_distance,
        "codewords": book.codewords.tolist(),
    }


def describe(book: Codebook, report: dict[str, Any]) -> str:
    uses = book.codewords.any(axis=1)
    graph = "\n".join("".join(row) for row in np.where(uses, "x", "."))
    verdict = {True: "yes", False: "no", None: UNKNOWN}[report["uniquely_decodable"]]
    least = report["euclidean_distance"]
    facts = [
        ("load", f"{report['load']:.3g} users and {report['bits_per_chip']:.3g} bits a chip"),
        ("users on a chip", _span(uses.sum(axis=1))),
        ("chips of a user", _span(uses.sum(axis=0))),
        ("mean energy of a codeword", f"{report['codeword_energy']:.4g}"),
        ("uniquely decodable", verdict),
        *(("  bits, user 0 first", "".join(map(str, word))) for word in report["collision"] or ()),
        (
            "minimum Euclidean distance",
            UNKNOWN if least is None else f"{least:.4g} (squared: {least**2:.4g})",
        ),
        ("  within one user", f"{report['user_distance']:.4g}"),
        ("minimum product distance", f"{report['product_distance']:.4g}"),
    ]
    size = report["codewords_per_user"]
    title = f"Codebook: {book.users} users with {size} codewords on {book.chips} chips"
    return "\n\n".join([title, *[graph] * (book.users <= WIDEST_SHOWN), aligned(facts, "<<")])


def _span(counts: Any) -> str:
    return " to ".join(map(str, sorted({counts.min(), counts.max()})))

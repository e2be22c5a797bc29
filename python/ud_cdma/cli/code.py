# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma code`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import codes
from ..channels import noise_variance
from ..codes import Code, formats, forms
from ..sim import parse_ebn0
from ._options import FILE, aligned, standard_code

JSON_FORMAT = 1
_UNKNOWN = "not determined"
_WIDEST_SHOWN = 100  # users


@click.command()
@click.argument("source", metavar="LxK|FILE")
@click.option("--transpose", is_flag=True, help="The file's rows are users, not chips.")
@click.option("--variable", metavar="NAME", help="Which matrix of a .mat or .npz file.")
@click.option("--from-gf16", is_flag=True, help="The file holds elements: 0, 1, a, a^2, ...")
@click.option("--grow", metavar="CHIPS", type=int, help="Grow this 8x13 or 8x5 seed.")
@click.option("--best", metavar="USERS", type=int, help="Keep the best users for a partial load.")
@click.option("--binary", is_flag=True, help="Convert to a code of 0 and 1.")
@click.option("--gf16", is_flag=True, help="Print the matrix in its GF(16) form.")
@click.option(
    "--ebn0",
    metavar="DB",
    multiple=True,
    default=["8:2:14"],
    show_default=True,
    help="For the bound.",
)
@click.option("--save", type=FILE, help="Write .txt, .csv, .m, .py, .npy or .mat.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    source: str,
    transpose: bool,
    variable: str | None,
    from_gf16: bool,
    grow: int | None,
    best: int | None,
    binary: bool,
    gf16: bool,
    ebn0: tuple[str, ...],
    save: Path | None,
    as_json: bool,
) -> None:
    """Analyse or convert a code.

    Shows unique decodability, the minimum distances and the union bound, after any of --grow,
    --best and --binary, in that order.

    \b
    Examples:
      ud-cdma code 8x13
      ud-cdma code 16x33 --best 24 --save best24.txt
      ud-cdma code mine.csv --json
    """
    ebn0_db, subset = parse_ebn0(",".join(ebn0)), None
    code = standard_code(source)
    if code and (transpose or variable or from_gf16):
        raise ValueError("--transpose, --variable and --from-gf16 apply to a file")
    if from_gf16 and (transpose or variable):
        raise ValueError("--transpose and --variable do not apply with --from-gf16")
    if from_gf16:
        code = _load_gf16(source)
    elif code is None:  # an 8x5 seed is not transposed, however it looks
        turn = transpose if transpose or grow else None
        code = Code.load(source, transpose=turn, variable=variable)
    if grow is not None:
        code = codes.grow(code, grow)
    if best is not None:
        subset = codes.best_users(code, best)
        code = code.subset(subset.user_ids)
    if binary:
        code = codes.to_binary(code)

    elements = codes.to_gf16(code).tolist() if gf16 else []
    names = [[forms.gf16_name(element) for element in row] for row in elements]
    if save:
        code.save(save)
        click.echo(f"Saved {save}", err=True)
    report = _analyse(code, ebn0_db)
    if subset:
        report["best_subset"] = subset._asdict()
    if names:
        report["gf16"] = names
    click.echo(json.dumps(report) if as_json else _text(code, report))


def _load_gf16(path: str) -> Code:
    text = formats.read_text(path)
    try:
        return forms.from_gf16(forms.parse_gf16(text))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _analyse(code: Code, ebn0_db: tuple[float, ...]) -> dict[str, Any]:
    unique, reason, collision = codes.decodability(code)
    distances = codes.minimum_distances(code)
    bound = codes.union_bound(code, [noise_variance(code, each) for each in ebn0_db])
    alphabet = "antipodal" if code.matrix.all() else "ternary" if code.matrix.min() else "binary"
    return {
        "format": JSON_FORMAT,
        "name": code.name,
        "chips": code.chips,
        "users": code.users,
        "alphabet": alphabet,
        "uniquely_decodable": unique,
        "reason": reason,
        "collision": collision and np.array(collision).tolist(),
        "manhattan_distance": distances.manhattan,
        "euclidean_distance": distances.euclidean,
        "squared_euclidean_distance": distances.squared_euclidean,
        "fast_detectors": code.family is not None,
        "union_bound": None if bound is None else {"ebn0_db": ebn0_db, "ber": bound.tolist()},
        "matrix": code.matrix.tolist(),
    }


def _text(code: Code, report: dict[str, Any]) -> str:
    verdict = {True: "yes", False: "no", None: _UNKNOWN}[report["uniquely_decodable"]]
    facts = [("uniquely decodable", f"{verdict} ({report['reason']})")]
    if collision := report["collision"]:
        facts += [("  bits, user 0 first", "".join(map(str, word))) for word in collision]
        chips = codes.spread(code, collision[0])
        facts.append(("  chips of both", " ".join(f"{chip:g}" for chip in chips)))
    manhattan, squared = report["manhattan_distance"], report["squared_euclidean_distance"]
    euclidean = _UNKNOWN if squared is None else f"{squared**0.5:.4g} (squared: {squared})"
    facts += [
        ("minimum Manhattan distance", _UNKNOWN if manhattan is None else str(manhattan)),
        ("minimum Euclidean distance", euclidean),
    ]
    if bound := report["union_bound"]:
        facts += [
            (f"union bound at {ebn0_db:g} dB", f"{ber:.2e}" if ber < 0.5 else "above 0.5")
            for ebn0_db, ber in zip(bound["ebn0_db"], bound["ber"], strict=True)
        ]
    else:
        facts.append(("union bound", _UNKNOWN))
    slow = "no: nda and fda refuse it; fda-plus and ml use a general search"
    facts.append(("fast detectors", "yes" if report["fast_detectors"] else slow))
    if subset := report.get("best_subset"):
        greedy = f"{_UNKNOWN} (this is the best that a greedy search found)"
        facts.append(("users kept", " ".join(map(str, subset["user_ids"]))))
        facts.append(("best of all subsets", "yes" if subset["proved_best"] else greedy))

    if "gf16" in report:
        matrix = aligned(report["gf16"], "<" * code.users)
    elif code.users <= _WIDEST_SHOWN:
        matrix = "\n".join(formats.to_rows(code.matrix))
    else:
        matrix = "(too wide to show: use --save or --json)"
    title = f"Code {code.name}: {code.users} users on {code.chips} chips, {report['alphabet']}"
    return f"{title}\n\n{matrix}\n\n{aligned(facts, '<<')}"

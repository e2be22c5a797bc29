# SPDX-License-Identifier: GPL-3.0-or-later
"""`ud-cdma code`."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import click
from click.core import ParameterSource

from .. import checks, codes, coding, model
from ..codes import AnyCode, Code, Codebook, formats, forms
from ..codes.choices import choices
from ..codes.design import DEFAULT_STEPS
from ..codes.families.names import parse_name
from ..sim import code_plots, parse_ebn0
from ..sim.plots import check_plot_path
from ..sim.progress import progress_bar
from . import _codebook_report
from ._code_files import file_keywords, file_options
from ._code_report import JSON_FORMAT, WIDEST_SHOWN, analyse, describe, predict, tabulate
from ._options import COUNT, FILE, interrupted, standard_code

_NEEDS = {
    "users": "listing",
    "seed": "design",
    "steps": "design",
    "force": "save",
    "frame_bits": "fec",
}


@click.command()
@click.argument("source", metavar="[NAME|FILE]", required=False)
@click.option("--list", "listing", is_flag=True, help="Compare the named codes.")
@click.option("--users", type=int, help="With --list: the shortest codes that hold so many.")
@click.option("--design", is_flag=True, help="Search for a plus code of this size.")
@click.option("--seed", type=int, default=0, show_default=True, help="Of --design.")
@click.option("--steps", type=COUNT, default=DEFAULT_STEPS, show_default=True, help="Of --design.")
@click.option("--transpose", is_flag=True, help="The file's rows are users, not chips.")
@file_options
@click.option("--from-gf16", is_flag=True, help="The file holds elements: 0, 1, a, a^2, ...")
@click.option("--grow", metavar="CHIPS", type=int, help="Grow this 8x13 or 8x5 seed.")
@click.option("--best", metavar="USERS", type=int, help="Keep the best users for a partial load.")
@click.option("--binary", is_flag=True, help="Convert to a code of 0 and 1.")
@click.option("--gf16", is_flag=True, help="Print the matrix in its GF(16) form.")
@click.option("--modulation", default="bpsk", show_default=True, help=", ".join(model.MODULATIONS))
@click.option(
    "--ebn0",
    metavar="DB",
    multiple=True,
    default=["8:2:14"],
    show_default=True,
    help="For the bound and the capacity. With --design, the one to design for.",
)
@click.option(
    "--fec", metavar="NAME", help="Predict the Eb/N0 that the loop needs with this codec."
)
@click.option("--frame-bits", type=COUNT, help="With --fec: the information bits in one word.")
@click.option("--plot", type=FILE, help="Draw the matrix and its correlations, or the list.")
@click.option("--save", type=FILE, help="Write .txt, .csv, .m, .py, .npy or .mat; a codebook, .cb.")
@click.option("--force", is_flag=True, help="Let --save replace a file.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(
    source: str | None,
    listing: bool,
    users: int | None,
    design: bool,
    seed: int,
    steps: int,
    transpose: bool,
    from_gf16: bool,
    grow: int | None,
    best: int | None,
    binary: bool,
    gf16: bool,
    modulation: str,
    ebn0: tuple[str, ...],
    fec: str | None,
    frame_bits: int | None,
    plot: Path | None,
    save: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Choose, design, analyse or convert a code or a codebook.

    Shows unique decodability, the minimum distances, the union bound and the sum capacity, after
    any of --design, --grow, --best and --binary, in that order.

    \b
    Examples:
      ud-cdma code --list --users 30
      ud-cdma code plus-16x33 --plot plus.png
      ud-cdma code 16x30 --design --ebn0 11 --save mine.txt
      ud-cdma code 16x33 --best 24 --save best24.txt
      ud-cdma code plus-64x193 --fec conv
      ud-cdma code mine.csv --json
      ud-cdma code scma.mat --variable CB --plot scma.png
    """
    _check_options(click.get_current_context())
    if plot:
        check_plot_path(plot)
    if save:
        _check_save(save, force)  # a path that will not do should not cost a search
    if source is None:
        return _list(users, plot, as_json)
    ebn0_db, subset, modulation = (
        parse_ebn0(",".join(ebn0)),
        None,
        model.modulation(modulation).name,
    )
    codec = None if fec is None else coding.named(fec, frame_bits)
    if design:
        aims = ebn0_db if _given("ebn0") else None
        code: AnyCode | None = _design(source, aims, seed, steps, save, force, as_json)
    else:
        code = standard_code(source)
    if code and (transpose or file_keywords() or from_gf16):
        raise ValueError("--transpose, --variable, --axes and --from-gf16 apply to a file")
    code = code or _load(source, transpose, from_gf16, is_seed=grow is not None)
    if isinstance(code, Codebook):
        return _show_codebook(code, plot, save, force, as_json)
    code = codes.check_linear(code)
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
        _save(code, save, force)
        click.echo(f"Saved {save}", err=True)
    if plot:
        code_plots.plot_code(code, plot)
    report = analyse(code, ebn0_db, modulation)
    if codec:
        report["coded"] = predict(code, codec, modulation)
    if subset:
        report["best_subset"] = subset._asdict()
    if names:
        report["gf16"] = names
    click.echo(json.dumps(report, default=_complex_text) if as_json else describe(code, report))


def _load(path: str, transpose: bool, from_gf16: bool, is_seed: bool) -> AnyCode:
    keywords = file_keywords()
    if from_gf16:
        if transpose or keywords:
            raise ValueError("--transpose, --variable and --axes do not apply with --from-gf16")
        text = formats.read_text(path)
        with checks.errors_of(path):
            return forms.from_gf16(forms.parse_gf16(text))
    if transpose or is_seed:  # an 8x5 seed only looks transposed
        if "axes" in keywords:
            raise ValueError("--axes is for a codebook, and --transpose and --grow for a matrix")
        return Code.load(path, transpose=transpose, **keywords)
    return codes.load_any(path, **keywords)


def _show_codebook(
    book: Codebook, plot: Path | None, save: Path | None, force: bool, as_json: bool
) -> None:
    for option in "best", "binary", "gf16", "modulation", "ebn0", "fec":
        if _given(option):
            raise click.UsageError(f"--{option} needs a matrix, and this is a codebook")
    if save:
        if save.suffix.lower() != ".cb":
            raise ValueError(f"{save}: a codebook is saved as text, so name the file .cb")
        _save(book, save, force)
        click.echo(f"Saved {save}", err=True)
    if plot:
        code_plots.plot_codebook(book, plot)
    report = _codebook_report.analyse(book)
    text = _codebook_report.describe(book, report)
    click.echo(json.dumps(report, default=_complex_text) if as_json else text)


def _given(option: str) -> bool:
    return click.get_current_context().get_parameter_source(option) != ParameterSource.DEFAULT


def _check_options(context: click.Context) -> None:
    """No option is passed over in silence."""
    given = {each.name: each.opts[0] for each in context.command.params if _given(each.name or "")}
    if ("listing" in given) == ("source" in given):
        raise click.UsageError("give one of a name such as plus-16x33, a file, and --list")
    for option, flag in given.items():
        needed = _NEEDS.get(option or "")
        if "listing" in given and option not in ("listing", "users", "plot", "as_json"):
            raise click.UsageError(f"{flag} does not apply with --list")
        if needed and needed not in given:
            raise click.UsageError(f"{flag} applies only with --{needed.removesuffix('ing')}")


def _check_save(path: Path, force: bool) -> None:
    target = path.expanduser().resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is not an ordinary file")
    if target.exists() and not force:
        raise ValueError(f"{path} exists: give --force to replace it")
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _save(code: Code | Codebook, path: Path, force: bool) -> None:
    _check_save(path, force)  # a file may have appeared during a search
    code.save(path)


def _list(users: int | None, plot: Path | None, as_json: bool) -> None:
    found = choices(users)
    if plot:
        code_plots.plot_choices(found, plot)
    report = {"format": JSON_FORMAT, "codes": [each._asdict() for each in found]}
    click.echo(json.dumps(report) if as_json else tabulate(found, users))


def _design(
    size: str,
    aims: tuple[float, ...] | None,
    seed: int,
    steps: int,
    save: Path | None,
    force: bool,
    shown: bool,
) -> Code:
    name = parse_name(size)
    if not name or name.family not in ("standard", "plus"):
        raise ValueError(f"{size!r}: --design makes plus codes, and takes a size such as 16x33")
    if aims and len(aims) > 1:
        raise ValueError(f"--ebn0 has {len(aims)} values: --design takes one")
    search = codes.Design(name.chips, name.users, aims[0] if aims else None, seed=seed, steps=steps)
    if name.users > WIDEST_SHOWN and not (save or shown):
        raise ValueError(f"{size} is too wide to show: --design needs --save or --json")
    try:
        with progress_bar() as show:
            for step, _ in enumerate(search):
                show(step / search.steps, f"designing for {search.ebn0_db:g} dB")
    except KeyboardInterrupt:
        if save:
            _save(search.code, save, force)
        else:
            click.echo("\n".join(formats.to_rows(search.code.matrix)))
        interrupted(f"The best code so far is {f'in {save}' if save else 'above'}")
    return search.code


def _complex_text(entry: complex) -> str:
    return str(entry).strip("()")

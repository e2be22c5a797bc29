# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of codes."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import erfcinv

from ..codes import Code, Codebook
from ..codes.choices import Choice
from .plots import new_axes, save_figure

_MARKERS = "osD^v<>PX*h"
_MOST_PANELS = 8


def plot_code(code: Code, path: str | os.PathLike[str]) -> None:
    """The matrix, and the size of the correlation between each two users."""
    parts = {"": code.matrix}
    if np.iscomplexobj(code.matrix):
        parts = {", real part": code.matrix.real, ", imaginary part": code.matrix.imag}
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    grid = figure.add_gridspec(len(parts), 2, width_ratios=[3, 2])
    left = [figure.add_subplot(grid[row, 0]) for row in range(len(parts))]
    right = figure.add_subplot(grid[:, 1])
    peak = float(np.abs(code.matrix).max())
    for axes, (name, part) in zip(left, parts.items(), strict=True):
        image = axes.imshow(part, cmap="RdBu_r", vmin=-peak, vmax=peak, aspect="auto")
        axes.set(title=code.name + name, xlabel="user", ylabel="chip")
        axes.locator_params(integer=True)
    figure.colorbar(image, ax=left)
    columns = code.matrix / np.linalg.norm(code.matrix, axis=0)
    figure.colorbar(right.imshow(np.abs(columns.conj().T @ columns), vmin=0, vmax=1))
    right.set(title="|correlation|", xlabel="user", ylabel="user")
    right.locator_params(integer=True)
    save_figure(right, path)


def plot_codebook(book: Codebook, path: str | os.PathLike[str]) -> None:
    """Which chips each user is on, and the users' constellations on each of the first chips."""
    uses, shown = book.codewords.any(axis=1), min(book.chips, _MOST_PANELS)
    across = math.ceil(shown / 2)
    figure = Figure(figsize=(4.5 + 3 * across, 6), layout="constrained")
    grid = figure.add_gridspec(2, across + 1, width_ratios=[1.4] + [1] * across)
    graph = figure.add_subplot(grid[:, 0])
    graph.set(title=book.name, xlabel="user", ylabel="chip", xlim=(-0.5, book.users - 0.5))
    graph.set(ylim=(book.chips - 0.5, -0.5), box_aspect=min(book.chips / book.users, 2))
    graph.locator_params(integer=True)
    styles: list[dict[str, Any]] = [
        {"marker": _MARKERS[user % len(_MARKERS)], "color": f"C{user % 10}", "ls": ""}
        for user in range(book.users)
    ]
    for user, style in enumerate(styles):  # so this is the legend too
        chips = np.flatnonzero(uses[:, user])
        graph.plot([user] * len(chips), chips, ms=min(12, 200 / book.users), **style)
    reach = 1.15 * np.abs(book.codewords).max()
    for chip in range(shown):
        axes = figure.add_subplot(grid[chip // across, 1 + chip % across])
        for user in np.flatnonzero(uses[chip]):
            points = book.codewords[chip, :, user]
            axes.plot(points.real, points.imag, mfc="none", ms=8, mew=1.5, **styles[user])
        axes.set(title=f"chip {chip}", xlabel="real", ylabel="imaginary", aspect="equal")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
        axes.grid(alpha=0.3)
    save_figure(graph, path)


def plot_choices(choices: list[Choice], path: str | os.PathLike[str]) -> None:
    """Bits a chip against Eb/N0, beside PAM on orthogonal codes and Shannon's limit."""
    axes = new_axes((9.5, 5.5))
    loads = np.linspace(0.5, 5.2)
    limit = 10 * np.log10((4**loads - 1) / (2 * loads))
    axes.plot(limit, loads, "k-", label="Shannon's limit, with coding")
    axes.plot([pam_ebn0_db(bits) for bits in range(1, 6)], range(1, 6), "k:+", label="PAM on walsh")
    families = dict.fromkeys(each.family for each in choices if each.family != "walsh")
    for family, marker in zip(sorted(families), _MARKERS, strict=False):
        own = [each for each in choices if each.family == family and each.ebn0_db]
        points = [each.ebn0_db for each in own], [each.users / each.chips for each in own]
        bold = family in ("plus", "standard")
        axes.plot(
            *points, marker=marker, label=family, lw=2.2 if bold else 0.8, ms=5 if bold else 4
        )
        for each, *point in zip(own, *points, strict=True) if family == "plus" else ():
            axes.annotate(
                f"{each.chips}x{each.users}",
                point,
                (-6, 4),
                textcoords="offset points",
                ha="right",
                size=8,
            )
    axes.set(ylabel="bits a chip", title="For a BER of 1e-3 without coding", ylim=(0.8, 5.2))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    save_figure(axes, path)


def pam_ebn0_db(bits: int, ber: float = 1e-3) -> float:
    """What Gray-coded PAM with this many bits needs, by nearest neighbours."""
    levels = 2**bits
    argument = erfcinv(ber * bits * levels / (levels - 1))
    return 10 * np.log10(argument**2 * (levels**2 - 1) / (3 * bits))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of codes."""

from __future__ import annotations

import os

import numpy as np
from matplotlib.figure import Figure
from scipy.special import erfcinv

from ..codes import Code
from ..codes.choices import Choice
from .plots import new_axes, save_figure

_MARKERS = "osD^v<>PX*h"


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

# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear MMSE fit of any columns to what the antennas hear: y = X h + n.

With W the inverse of each chip's noise power, and a prior power for each coefficient:

    covariance = (X' W X + diag(1 / powers))^-1        h = covariance X' W y
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native


class Fit(NamedTuple):
    coefficients: NDArray[Any]  # (antennas, columns)
    covariance: NDArray[Any]  # (columns, columns): of their errors, at each antenna

    @property
    def error(self) -> NDArray[np.float64]:
        """(columns,): each coefficient's mean square error."""
        return self.covariance.diagonal().real


def fit(columns: NDArray[Any], heard: NDArray[Any], noise: ArrayLike, powers: ArrayLike) -> Fit:
    """Fits `columns`, (chips, columns), to `heard`, (antennas, chips).

    Args:
        noise: the mean of |n|^2, for all chips or for each. It includes what is unsure of the
            columns. A chip whose noise is infinite is left out.
        powers: the mean of |h|^2 that is expected, for all columns or for each.
    """
    weighted = columns.conj() / np.reshape(noise, (-1, 1))
    return solve(weighted.T @ columns, heard @ weighted, powers)


def solve(gram: NDArray[Any], correlations: NDArray[Any], powers: ArrayLike) -> Fit:
    """`fit` from X' W X and X' W y, (antennas, columns), where those have a shorter way."""
    sizes = np.sqrt(powers, dtype=float) * np.ones(len(gram))
    scaled = gram * sizes * sizes[:, None]  # so that a power may be 0
    if np.iscomplexobj(gram):
        covariance = np.linalg.inv(scaled + np.eye(len(gram))) * sizes * sizes[:, None]
    else:
        factor = _native.whitening_filters(scaled[None])[0] * sizes
        covariance = factor.T @ factor
    return Fit(times(covariance, correlations.T).T, covariance)


def times(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """The matrix product. NumPy would make a real first factor complex, at twice the work."""
    if first.dtype.kind == "c" or second.dtype.kind != "c":
        return first @ second
    return (first @ np.ascontiguousarray(second, complex).view(float)).view(complex)


def activity_llrs(found: Fit, powers: NDArray[Any], if_active: NDArray[Any]) -> NDArray[Any]:
    """(senders,): log p(y | it sends) - log p(y | it is silent), for complex chips.

    Args:
        powers: (senders, columns of each), as `found` was given them. All must be positive.
        if_active: (columns of each,), the powers of a sender that is active.
    """
    senders, each = powers.shape
    own, sizes = np.arange(senders), np.sqrt(if_active)
    covariances = found.covariance.reshape(senders, each, senders, each)[own, :, own]
    precisions = np.linalg.inv(covariances / np.outer(sizes, sizes))
    pulls = precisions @ (found.coefficients.T.reshape(senders, each, -1) / sizes[:, None])
    # Take out the prior that the fit had, and put in that of an active sender.
    precisions += (1 - if_active / powers)[..., None] * np.eye(each)
    explained = np.sum(pulls.conj() * np.linalg.solve(precisions, pulls), axis=(1, 2)).real
    return explained - len(found.coefficients) * np.linalg.slogdet(precisions)[1]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds which users send in a frame, with no pilots.

One symbol cannot tell: with 0 as a third value, the code is no longer uniquely decodable. But over
a frame the chips have the covariance C diag(g) C' + noise, g being each user's power, and the
matrices c c' of the columns are linearly independent. So g has a maximum-likelihood estimate.
Where the noise is low, `activity_search` then tests that against the chips, and corrects it.
"""

from __future__ import annotations

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, model
from ..codes import Code, check_linear
from .activity_search import Activity, ActivitySearch
from .hard import UnresolvedWarning

FRAME_SYMBOLS = 128  # the default: enough for 16x33 to miss nobody at 12 dB
# Of a user's power. Under a half, as the estimate of an active user scatters more.
THRESHOLD = 0.4
UNRESOLVED = (
    "no set of users was found to give the chips within noise_var, or more than one may. Check "
    "noise_var and the gains, or use longer frames"
)
_MOST_SWEEPS = 50  # only a cap on the time
_SETTLED = 0.01  # of a user's power: no step of a sweep was larger
_LEAST_NOISE = 1e-3  # of the signal's mean power; it keeps the covariance well conditioned


def detect_activity(
    code: Code,
    chips: ArrayLike,
    noise_var: float,
    *,
    gains: ArrayLike | None = None,
    modulation: str = "bpsk",
) -> NDArray[np.bool_]:
    """Which users sent in one frame: (symbols, L) or (symbols, antennas, L) to (K,).

    Give the result to `detect` as `gains`, or multiply the gains by it. From an Eb/N0 of 6 dB on,
    it tests its result against the chips, and warns if it finds that no set fits, or several.

    Args:
        noise_var: the variance of the noise per real dimension.
        gains: those that users have if they send, as for `detect`.
    """
    array = checks.numeric_array("chips", chips)
    if array.ndim not in (2, 3) or array.shape[-1] != check_linear(code).chips or not array.size:
        raise ValueError(
            f"chips has shape {array.shape}: must be (symbols, {code.chips}) or "
            f"(symbols, antennas, {code.chips}), with at least one symbol"
        )
    if not np.isfinite(array).all():
        raise ValueError("chips holds NaN or infinity: must be finite")
    found = active_in_frames(code, array, len(array), noise_var, gains, modulation)
    if found.unresolved[0]:
        warnings.warn(f"the activity is unresolved: {UNRESOLVED}", UnresolvedWarning, stacklevel=2)
    return np.asarray(found.active[0])


def active_in_frames(
    code: Code,
    chips: NDArray[Any],
    frame_symbols: int,
    noise_var: float,
    gains: ArrayLike | None = None,
    modulation: str = "bpsk",
    *,
    total_noise_var: float = 0,
) -> Activity:
    """As `detect_activity`, for whole frames in a row: gives (frames, K) and (frames,).

    `total_noise_var` counts what wrong gains leave unexplained too. That adds nothing to the
    covariance, so it serves only the test against the chips.
    """
    require_separable(code)
    noise_var, frames = model.checked("noise_var", noise_var), len(chips) // frame_symbols
    given = checks.numeric_array("gains", 1 if gains is None else gains)
    shape = (*chips.shape[:-1], code.users)
    each_chip = (len(chips), chips[0].size // code.chips, code.chips, code.users)
    allowed = (), shape[-1:], shape, (*shape[:-1], 1), each_chip
    if given.shape not in allowed or not np.isfinite(given).all():
        raise ValueError(
            f"gains has shape {given.shape}: must be finite, and a number or of shape "
            f"{shape[-1:]}, {shape} or {each_chip}"
        )
    given = given.astype(complex) if given.imag.any() else given.real.astype(float)
    points = model.modulation(modulation)
    if points.axes == 1 and not (np.iscomplexobj(given) or code.matrix.imag.any()):
        chips = chips.real  # the rest is noise alone
    rows = chips.reshape(frames, frame_symbols, -1, code.chips).astype(np.result_type(chips, float))

    search = ActivitySearch(code, points, max(noise_var, total_noise_var))
    if given.ndim == 4:  # no one covariance holds for a frame, so each symbol's is used
        every_gain = given.reshape(*rows.shape, code.users)
        guesses: Any = [None] * frames
    else:
        every_gain = np.broadcast_to(given, shape).reshape(*rows.shape[:3], 1, code.users)
        powers = np.mean(np.abs(every_gain) ** 2, axis=(1, 2, 3))
        guesses = _by_covariance(code, rows.reshape(frames, -1, code.chips), noise_var, powers)
    rows = rows.astype(np.result_type(rows, given))
    return Activity(*map(np.array, zip(*map(search, rows, every_gain, guesses), strict=True)))


def _by_covariance(
    code: Code, rows: NDArray[Any], noise_var: float, powers: NDArray[Any]
) -> NDArray[np.bool_]:
    """`rows` is (frames, symbols and antennas, L), and `powers` (frames, K), for users who send."""
    matrix = code.matrix * 1.0
    covariance = rows.swapaxes(1, 2) @ rows.conj() / rows.shape[1]
    if not np.iscomplexobj(matrix):
        covariance = covariance.real
    noise = np.maximum(
        noise_var * (1 + np.iscomplexobj(rows)),
        _LEAST_NOISE * powers.mean(axis=1) * np.mean(np.abs(matrix) ** 2) + 1e-100,
    )
    return (_fit_powers(matrix, covariance, noise, powers) > THRESHOLD * powers) & (powers > 0)


@lru_cache(maxsize=8)
def require_separable(code: Code) -> None:
    matrix = code.matrix / np.linalg.norm(code.matrix * 1.0, axis=0)
    if np.linalg.matrix_rank(np.abs(matrix.conj().T @ matrix) ** 2, hermitian=True) < code.users:
        raise ValueError(
            f"code={code.name}: different sets of its users give the chips the same covariance, "
            "so activity cannot be detected. Use fewer users, or a standard code"
        )


def _fit_powers(
    matrix: NDArray[Any], sample: NDArray[Any], noise: NDArray[Any], powers: NDArray[Any]
) -> NDArray[np.float64]:
    """Coordinate descent on the Gaussian likelihood, with g >= 0. Each step is the exact optimum.

    A frame stops when it has settled, so its result does not depend on the others.
    """
    fitted = powers / 2
    signal = (matrix * fitted[:, None]) @ matrix.conj().T
    inverse = np.linalg.inv(signal + noise[:, None, None] * np.eye(len(matrix)))
    moving = np.arange(len(sample))
    for _ in range(_MOST_SWEEPS):
        before = fitted[moving]
        after = before.copy()
        for user, column in enumerate(matrix.T):
            filters = inverse @ column
            expected = (filters @ column.conj()).real
            seen = np.einsum("fi,fij,fj->f", filters.conj(), sample, filters).real
            step = np.maximum((seen - expected) / expected**2, -after[:, user])
            after[:, user] += step
            scaled = filters * (step / (1 + step * expected))[:, None]
            inverse -= scaled[:, :, None] * filters.conj()[:, None]
        fitted[moving] = after
        still = (np.abs(after - before) > _SETTLED * powers[moving].max(axis=1)[:, None]).any(
            axis=1
        )
        moving, inverse, sample = moving[still], inverse[still], sample[still]
        if not moving.size:
            break
    return fitted

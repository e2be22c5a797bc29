# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks what a `Frame` is given."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks, coding, model
from ..codes import AnyCode, Code
from ..detectors import DETECTORS, own
from .detection import takes_code
from .estimate import Told
from .estimator import MAX_COEFFICIENTS
from .layout import Layout, least_pilots

MAX_PATHS = 64
MAX_LENGTH = 2**22  # chips of a frame
MAX_USER_CHIPS = 2**26  # of all users in a frame: 512 MB as they are sent
_MAX_SIZE = 1e18  # of a chip or a tap, whose square fits single precision


def checked_layout(
    code: AnyCode, symbols: Any, pilot_chips: Any, paths: Any, subcarriers: Any
) -> Layout:
    symbols = checks.integer("symbols", symbols, 1, MAX_LENGTH)
    paths = checks.integer("paths", paths, 1, MAX_PATHS)
    if subcarriers is not None:
        subcarriers = checks.integer("subcarriers", subcarriers, paths, MAX_LENGTH)
    least = least_pilots(code.users, paths)
    pilot_chips = 2 * least if pilot_chips is None else pilot_chips
    pilot_chips = checks.integer("pilot_chips", pilot_chips, 0, MAX_LENGTH)
    if pilot_chips and code.users * paths > MAX_COEFFICIENTS:
        raise ValueError(
            f"paths={paths}: must be at most {MAX_COEFFICIENTS // code.users} with {code.users} "
            f"users, as at most {MAX_COEFFICIENTS} taps are estimated together"
        )
    if 0 < pilot_chips < least:
        raise ValueError(_too_few_pilots(pilot_chips, code.users, paths))
    length = symbols * code.chips + pilot_chips + paths - 1
    if length > (most := min(MAX_LENGTH, MAX_USER_CHIPS // code.users)):
        raise ValueError(
            f"symbols={symbols} and pilot_chips={pilot_chips} make a frame of {length} chips: "
            f"must be at most {most} with {code.users} users"
        )
    return Layout.spread(code, symbols, pilot_chips, paths, subcarriers)


def _too_few_pilots(pilot_chips: int, users: int, paths: int) -> str:
    return (
        f"pilot_chips={pilot_chips}: too few for {users} users and paths={paths}: "
        f"must be at least {least_pilots(users, paths)}"
    )


def check_detector(
    code: AnyCode, codec: coding.Codec | None, modulation: str, detector: Any, layout: Layout
) -> None:
    """Raises now what the first frame would."""
    if codec:
        coding.FrameDecoder(code, codec, modulation=modulation, detector=detector)
    elif detector is not None:
        own.as_hard(detector, code, modulation=modulation)
        entry = DETECTORS[detector] if isinstance(detector, str) else detector
        if getattr(entry, "needs_lattice", False):
            raise ValueError(
                f"detector={detector!r}: needs one gain for all users, and in a frame each has "
                "its own taps: use fda-plus"
            )
    if not (callable(detector) and layout.echo):
        return
    if not ((not codec and takes_code(detector)) or (isinstance(code, Code) and code.matrix.all())):
        raise ValueError(
            f"{checks.describe('detector', detector)}: gets echoes as a gain for each chip, which "
            f"needs a matrix without zeros, and code={code.name} is none: use a detector by name, "
            "or subcarriers"
        )


def stage(name: str, given: Any, default: Any) -> Any:
    if given is not None and (isinstance(given, type) or not callable(given)):
        raise TypeError(
            f"{checks.describe(name, given)}: must be a function or an object to call, "
            f"such as receiver.{type(default).__name__}()"
        )
    return default if given is None else given


def checked_info(info: ArrayLike, users: int, info_bits: int) -> NDArray[np.uint8]:
    words = checks.numeric_array("info", info)
    if words.ndim > 3 or words.shape[-2:] != (users, info_bits):
        raise ValueError(f"info has shape {words.shape}: must be (frames, {users}, {info_bits})")
    return checks.bits("info", words)


def checked_frames(
    layout: Layout, is_complex: bool, heard: ArrayLike, taps: Any, noise_var: Any, activity: Any
) -> Iterator[tuple[NDArray[Any], Told]]:
    """Each frame in double precision, and what is told of it. All is checked before the first."""
    chips, most = _finite("heard", heard), int(model.PARAMETERS["antennas"].high)
    if chips.ndim != 3 or not 1 <= chips.shape[1] <= most or chips.shape[2] != layout.length:
        raise ValueError(
            f"heard has shape {chips.shape}: must be (frames, 1 to {most} antennas, "
            f"{layout.length} chips)"
        )
    shares = _checked_activity(activity, len(chips), len(layout.pilots))
    if not len(layout.pilot_at) and taps is None:
        problem = _too_few_pilots(0, len(layout.pilots), layout.paths)
        raise ValueError(f"{problem}, unless taps are given")
    all_taps = [None] * len(chips) if taps is None else _checked_taps(layout, chips, taps)
    is_complex |= bool(layout.subcarriers) or (taps is not None and bool(np.imag(taps).any()))
    if is_complex and not np.iscomplexobj(chips):
        raise TypeError(
            f"heard has dtype {chips.dtype}: must be complex, as the code, the modulation or "
            "the channel is"
        )
    dtype = complex if np.iscomplexobj(chips) else float
    return (
        (frame.astype(dtype), Told(*told))
        for frame, *told in zip(
            chips, all_taps, _checked_noise(noise_var, len(chips)), shares, strict=True
        )
    )


def _finite(name: str, value: ArrayLike) -> NDArray[Any]:
    array = checks.numeric_array(name, value)
    for place in np.argwhere(~(np.abs(array) <= _MAX_SIZE))[:1].tolist():
        raise ValueError(
            f"{name}{place}={array[tuple(place)]}: must be finite, and at most {_MAX_SIZE:g}"
        )
    return array


def _checked_taps(layout: Layout, chips: NDArray[Any], taps: ArrayLike) -> NDArray[Any]:
    """(frames, steps, antennas, K, paths)."""
    given = _finite("taps", taps)
    frames, shape = len(chips), (chips.shape[1], len(layout.pilots), layout.paths)
    array = given[:, None] if given.ndim == 4 else given[(None,) * (5 - given.ndim)]
    if array.shape[2:] != shape or len(array) not in (1, frames) or not array.shape[1]:
        raise ValueError(
            f"taps has shape {given.shape}: must be (frames, antennas, users, paths), here "
            f"{(frames, *shape)}, or have an axis of steps after the frames"
        )
    array = array.astype(complex) if np.iscomplexobj(chips) else array.real.astype(float)
    return np.broadcast_to(array, (frames, *array.shape[1:]))


def _checked_activity(activity: Any, frames: int, users: int) -> Any:
    """For each frame: None, or the chance that each user sends."""
    if np.ndim(activity) == 0:
        share = model.checked_or_none("activity", activity)
        return [None if share in (None, 1) else np.full(users, share)] * frames
    shares = checks.numeric_array("activity", activity)
    is_chance = not np.iscomplexobj(shares) and np.all((shares >= 0) & (shares <= 1))
    if shares.shape not in ((users,), (frames, users)) or not is_chance:
        raise ValueError(
            f"{checks.describe('activity', activity)}: must be a chance from 0 to 1, or such "
            f"chances in the shape ({users} users) or ({frames} frames, {users} users)"
        )
    return np.broadcast_to(shares.astype(float), (frames, users))


def _checked_noise(noise_var: Any, frames: int) -> list[float | None]:
    if noise_var is None:
        return [None] * frames
    values = checks.numeric_array("noise_var", noise_var)
    if values.shape not in ((), (frames,)):
        raise ValueError(
            f"noise_var has shape {values.shape}: must be a number, or one for each of the "
            f"{frames} frames"
        )
    return [model.checked("noise_var", each) for each in np.broadcast_to(values, frames)]

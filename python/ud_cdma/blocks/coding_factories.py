# SPDX-License-Identifier: GPL-3.0-or-later
"""The coding blocks in C++. A codec or detector of your own gives the Python block."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _blocks, coding, pyblocks
from ..codes import AnyCode
from ..coding.cancellation import SIC
from ..coding.framing import check_stagger, places
from ..coding.loop import check_detector
from ..model import checked
from ..pyblocks.despreading import Inputs
from .factories import listed_gains


def multiuser_encoder(
    code: AnyCode, codec: coding.Codec, *, modulation: str = "bpsk", stagger: int = 1
) -> _blocks.multiuser_encoder | pyblocks.multiuser_encoder:
    """Information in, coded and interleaved bits out."""
    places(code, codec, modulation)  # which checks all three
    stagger = check_stagger(code, stagger)
    if not codec.native:
        return pyblocks.multiuser_encoder(code, codec, modulation=modulation, stagger=stagger)
    return _blocks.multiuser_encoder(
        code.native, codec.native, code.points(modulation).name, stagger
    )


def iterative_despreader(
    code: AnyCode,
    codec: coding.Codec,
    noise_var: float,
    *,
    rounds: int = coding.DEFAULT_ROUNDS,
    detector: str | coding.LoopDetector | None = None,
    gains: ArrayLike | None = None,
    gains_port: bool = False,
    chip_type: str = "float",
    modulation: str = "bpsk",
    antennas: int = 1,
    gain_per_chip: bool = False,
    stagger: int = 1,
) -> _blocks.iterative_despreader | pyblocks.iterative_despreader:
    """Frames of chips in, information out."""
    given = dict(locals())
    places(code, codec, modulation)
    if not codec.native or callable(detector) or check_detector(code, detector) == SIC:
        return pyblocks.iterative_despreader(**given)
    inputs = Inputs(code, modulation, chip_type, gains_port, antennas, gain_per_chip)
    return _blocks.iterative_despreader(
        code.native,
        codec.native,
        checked("noise_var", noise_var),
        checked("rounds", rounds),
        check_detector(code, detector),
        listed_gains(inputs.constant_gains(gains)),
        inputs.gains_port,
        chip_type,
        inputs.options(threads=1),
        check_stagger(code, stagger),
    )

# SPDX-License-Identifier: GPL-3.0-or-later
# ruff: noqa: F403, F405  (the blocks' names in __all__ come from a star import)
"""Overloaded synchronous CDMA with uniquely decodable codes.

A symbol is one bit from each of K users on L chips: y = C diag(h) x + n, bit 1 being x = +1.
Only the blocks need GNU Radio, which is imported when the first of them is asked for.
"""

from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING

try:
    from ._native import simd_target
except ImportError as error:
    raise ImportError(
        f"the compiled part of gnuradio.ud_cdma does not load: {error}\n"
        "Run `ud-cdma doctor` to find the cause."
    ) from error

from . import channels, coding, link, receiver, testing
from .channels import noise_variance
from .codes import Code, Codebook, spread
from .detectors import DETECTORS, Detector, SoftDetector, detect, detect_activity, soft_detect

__version__ = "0.1.0"

__all__ = [
    "DETECTORS",
    "Code",
    "Codebook",
    "Detector",
    "SoftDetector",
    "activity_detector",
    "awgn_channel",
    "ber_sink",
    "burst_receiver",
    "burst_transmitter",
    "channel_estimator",
    "channel_taps",
    "channels",
    "chip_receiver",
    "chip_transmitter",
    "coding",
    "despreader",
    "detect",
    "detect_activity",
    "frame_receiver",
    "iterative_despreader",
    "known_bits",
    "link",
    "multipath_channel",
    "multiuser_encoder",
    "noise_variance",
    "pilot_inserter",
    "precoder",
    "pyblocks",
    "radio_sink",
    "radio_source",
    "rayleigh_channel",
    "receiver",
    "simd_target",
    "soft_despreader",
    "soft_detect",
    "spread",
    "spreader",
    "testing",
]

if TYPE_CHECKING:
    from . import pyblocks
    from .blocks import *
else:
    _BLOCKS = {"blocks", *__all__} - set(globals())
    if not _find_spec("._native_blocks", __name__):  # so that `import *` and help() work
        __all__ = [name for name in __all__ if name not in _BLOCKS]

    def __getattr__(name: str) -> object:
        if name not in _BLOCKS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        blocks = _import_module(".blocks", __name__)  # which also sets `blocks` and `pyblocks` here
        return globals()[name] if name in globals() else getattr(blocks, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

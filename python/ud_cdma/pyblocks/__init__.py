"""The blocks in Python, with the names and arguments of the C++ ones: to read and to change."""

from typing import Any

from .channels import awgn_channel, rayleigh_channel
from .counting import ber_sink
from .despreading import despreader, soft_despreader
from .multipath import channel_taps, multipath_channel, precoder
from .spreading import spreader

__all__ = [
    "awgn_channel",
    "ber_sink",
    "channel_taps",
    "despreader",
    "multipath_channel",
    "precoder",
    "rayleigh_channel",
    "soft_despreader",
    "spreader",
]


def __getattr__(name: str) -> Any:
    """The link's blocks are in Python already. They build on this package, so they load late."""
    if name not in ("burst_receiver", "burst_transmitter"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .. import link

    return getattr(link, name)

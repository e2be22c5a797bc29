"""The blocks in Python, with the names and arguments of the C++ ones: to read and to change."""

from .channels import awgn_channel
from .counting import ber_sink
from .despreading import despreader, soft_despreader
from .spreading import spreader

__all__ = ["awgn_channel", "ber_sink", "despreader", "soft_despreader", "spreader"]

# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes block parameters as C++, for the templates of GNU Radio Companion.

A `FieldText` is what a template is given: the text that the user typed, which gives its value when
called. Numbers keep their text, so that they follow the flowgraph's variables. Codes and lists have
no C++ spelling in common with Python, and are written out by value.
"""

from __future__ import annotations

import json
import re
from typing import Any, Protocol

import numpy as np

from .. import coding
from ..codes import Code, Codebook
from ..codes.families.names import parse_name
from ..detectors import DETECTORS


class FieldText(Protocol):
    def __call__(self) -> Any: ...


def literal(value: Any) -> str:
    if isinstance(value, coding.Codec):
        return _codec(value)
    if isinstance(value, Codebook):
        return f"ud_cdma::code::from_codebook({literal(value.codewords)})"
    if isinstance(value, Code):
        if value.is_standard:
            return f"ud_cdma::code::standard({value.chips}, {value.users})"
        if name := parse_name(Code(value.matrix).name):
            return f'ud_cdma::code::named("{name.family}", {name.chips}, {name.users})'
        if value.matrix.dtype != np.int8:
            return f"ud_cdma::code::from_entries({literal(value.matrix)})"
        return f"ud_cdma::code(std::vector<std::vector<int>>{literal(value.matrix)})"
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, complex):
        return f"gr_complex({value.real}, {value.imag})"
    if isinstance(value, (bool, int, float, str)):
        return json.dumps(value, ensure_ascii=False)
    return "{" + ", ".join(map(literal, () if value is None else value)) + "}"


def _codec(codec: coding.Codec) -> str:
    if isinstance(codec, coding.CRC):
        return f"ud_cdma::codec::with_crc({_codec(codec.inner)}, {codec.bits})"
    if isinstance(codec, coding.Convolutional):
        return f"ud_cdma::codec::convolutional({codec.info_bits}, {literal(codec.nominal_rate)})"
    if isinstance(codec, coding.LDPC):
        arguments = codec.columns, codec.parity_checks, codec.iterations, codec.distance, codec.sent
        return f"ud_cdma::codec::ldpc({', '.join(map(literal, arguments))})"
    raise ValueError(f"codec={codec!r} is in Python only: set the output language to Python")


def code(parameter: FieldText) -> str:
    """Companion's C++ variables can only be numbers and strings, so a UD Code named `x` is a
    string, with the code itself beside it as `x_value`. So is a UD Codec."""
    return f"{parameter}_value" if str(parameter).isidentifier() else literal(parameter())


def number(parameter: FieldText) -> str:
    """None becomes {}, which is zero or an empty optional."""
    if parameter() is None:
        return "{}"
    text = re.sub(r"(\w+)\.(rate|info_bits)\b", r"\1_value->\2()", str(parameter))  # a codec's
    return re.sub(
        r"ud_cdma\.noise_variance\((\w+),((?:[^()]|\([^()]*\))*)\)", _noise_variance, text
    )


def _noise_variance(call: re.Match[str]) -> str:
    """C++ has no keywords, so those of Python take their places."""
    ebn0_db, *keywords = re.split(r",\s*(modulation|rate)\s*=", call[2])
    given = {"modulation": "'bpsk'", "rate": "1"} | dict(
        zip(keywords[::2], keywords[1::2], strict=True)
    )
    points = "ud_cdma::modulation::named({})".format(given["modulation"].replace("'", '"'))
    return f"ud_cdma::noise_variance({call[1]}_value,{ebn0_db}, {points}, {given['rate']})"


def gains(parameter: FieldText) -> str:
    return literal(None if parameter() is None else np.ravel(parameter()).astype(complex))


def detector(name: str) -> str:
    if not DETECTORS[name].has_cpp:
        raise ValueError(f"detector={name!r} is in Python only: set the output language to Python")
    return literal(str(name))


def require_default(name: str, parameter: FieldText, default: str) -> None:
    if str(parameter) not in (default, ""):
        raise ValueError(f"{name}={parameter} is in Python only: set the output language to Python")

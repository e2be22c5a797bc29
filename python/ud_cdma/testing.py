# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests of your own blocks and detectors. Those for detectors need no GNU Radio."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks
from .channels import add_noise, noise_variance
from .codes import AnyCode, spread
from .detectors import detect
from .detectors.own import AnyDetector, Form, as_hard

Tag = tuple[int, str]  # offset and key

_SUFFIXES = {"uint8": "b", "int16": "s", "int32": "i", "float32": "f", "complex64": "c"}
_NO_CUT = 10**7
_FEWEST_ML_ERRORS = 50


def run_block(
    block: Any,
    inputs: Sequence[ArrayLike],
    dtypes: Sequence[DTypeLike],
    *,
    cut: int | None = None,
    tags: Iterable[Tag] = (),
    items: int | None = None,
    timeout: float = 120,
) -> tuple[Any, ...]:
    """Runs `block` in a flowgraph. Returns a flat array for each output, then output 0's tags.

    Args:
        inputs: an array for each input, of the dtype that the input takes.
        dtypes: the dtype of each output to collect.
        cut: the most items of one work call, to show that the result does not depend on it.
        tags: (offset, key) pairs to put on every input.
        items: ends each output after this many items, as a source needs.
        timeout: seconds. A block that raises in `work` hangs its flowgraph; this ends it.
    """
    from gnuradio import blocks, gr

    top, tags = gr.top_block(), list(tags)
    for port, data in enumerate(inputs):
        size = block.input_signature().sizeof_stream_item(port)
        top.connect(array_source(data, size, tags), (block, port))
    sinks = []
    for port, dtype in enumerate(dtypes):
        size = block.output_signature().sizeof_stream_item(port)
        suffix, length = _item_layout(f"dtypes[{port}]", dtype, size)
        sinks.append(getattr(blocks, f"vector_sink_{suffix}")(length))
        head = [] if items is None else [blocks.head(size, checks.integer("items", items, 0))]
        top.connect((block, port), *head, sinks[-1])
    _run(top, _NO_CUT if cut is None else checks.integer("cut", cut, 1, 2**31 - 1), timeout)
    outputs = [np.array(sink.data(), dtype) for sink, dtype in zip(sinks, dtypes, strict=True)]
    found = sorted((tag.offset, str(tag.key)) for sink in sinks[:1] for tag in sink.tags())
    return *outputs, found


def array_source(data: ArrayLike, item_size: int | None = None, tags: Iterable[Tag] = ()) -> Any:
    """A block that puts out `data` once, in items of `item_size` bytes (by default, scalars)."""
    import_module("._blocks", __package__)  # which explains a missing GNU Radio
    from gnuradio import blocks

    array = checks.numeric_array("data", data)
    suffix, length = _item_layout("the dtype of an input", array.dtype, item_size or array.itemsize)
    make = getattr(blocks, f"vector_source_{suffix}")
    tags = tags if array.size else ()  # the stock source refuses tags without data
    return make(array.ravel().tolist(), False, length, [_tag(*each) for each in tags])


class Comparison(NamedTuple):
    """Bit errors on the same noise."""

    bits: int
    errors: int
    ml_errors: int


def compare_with_ml(
    code: AnyCode, detector: AnyDetector, ebn0_db: float, *, symbols: int = 5000, seed: int = 1
) -> Comparison:
    """Counts the errors of `detector` and of `ml` on seeded bits in Gaussian noise.

    `detector` is a name, an `Entry`, a function from chips (symbols, L) to bits (symbols, K), or
    one in the form that a sweep or the loop takes.
    """
    noise_var = noise_variance(code, ebn0_db)
    rng = np.random.default_rng(checks.seed(seed))
    shape = checks.integer("symbols", symbols, 1), code.users * code.points().bits
    sent = rng.integers(0, 2, shape, np.uint8)
    chips = add_noise(spread(code, sent), noise_var, rng)
    best = detect(code, chips, "ml")
    wrong = as_hard(detector, code, usual=Form.CHIPS)(chips, noise_var, None, None).bits != sent
    return Comparison(sent.size, int(wrong.sum()), int((best != sent).sum()))


def assert_near_ml(
    code: AnyCode,
    detector: AnyDetector,
    ebn0_db: float,
    *,
    factor: float = 1.1,
    symbols: int = 5000,
    seed: int = 1,
) -> None:
    """Fails if `detector` makes more than `factor` times the bit errors of `ml`."""
    factor = checks.number("factor", factor, 1)
    bits, errors, ml_errors = compare_with_ml(code, detector, ebn0_db, symbols=symbols, seed=seed)
    if ml_errors < _FEWEST_ML_ERRORS:
        raise ValueError(
            f"ebn0_db={ebn0_db}, symbols={symbols}: ml made {ml_errors} errors, and a comparison "
            f"needs {_FEWEST_ML_ERRORS}. Lower ebn0_db or raise symbols"
        )
    if errors > factor * ml_errors:
        raise AssertionError(
            f"{errors} errors in {bits} bits, where ml made {ml_errors}: "
            f"{errors / ml_errors:.2f} times as many, and {factor:g} is allowed"
        )


def _item_layout(name: str, dtype: DTypeLike, item_size: int) -> tuple[str, int]:
    """The suffix of the stock blocks for `dtype`, and the length of an item."""
    kind = np.dtype(dtype)
    if kind.name not in _SUFFIXES or item_size % kind.itemsize:
        raise TypeError(
            f"{name} is {kind.name}, and the port has items of {item_size} bytes: "
            f"must be the port's own, one of {', '.join(_SUFFIXES)}"
        )
    return _SUFFIXES[kind.name], item_size // kind.itemsize


def _tag(offset: int, key: str) -> Any:
    import pmt
    from gnuradio import gr

    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), pmt.PMT_T
    return tag


def _run(top: Any, cut: int, timeout: float) -> None:
    timeout = checks.number("timeout", timeout, 0)
    top.start(cut)
    waiting = threading.Thread(target=top.wait, daemon=True)
    waiting.start()
    waiting.join(timeout)
    if waiting.is_alive():
        top.stop()
        waiting.join(timeout)
        raise TimeoutError(
            f"timeout={timeout:g}: the flowgraph did not end. Has the block raised an exception, "
            "or is it a source, which needs `items`?"
        )

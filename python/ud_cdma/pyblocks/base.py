# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Python blocks share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from .. import _blocks, checks
from ..channels.awgn import interference_variance, noise_variance
from ..codes import AnyCode
from ..detectors.inputs import has_complex_chips
from .python_block import WORK_CALLED_PRODUCE, WORK_DONE, PythonBlock

FADING, NOISE_VAR = pmt.intern("fading"), pmt.intern("noise_var")


class Port(NamedTuple):
    dtype: Any
    per_symbol: int
    vector: int = 0  # the length of an item, or 0 for a scalar

    @property
    def item(self) -> Any:
        return (self.dtype, (self.vector,)) if self.vector else self.dtype


class SymbolBlock(PythonBlock):
    """A block that works on whole symbols. Subclasses implement `process`.

    Tags on input 0, and "fading" on any, move to the first item of their symbol on output 0.
    """

    def __init__(
        self, name: str, inputs: Sequence[Port], outputs: Sequence[Port], optional: int = 0
    ) -> None:
        """The last `optional` outputs may stay unconnected."""
        items = [port.item for port in outputs]
        out_sig = gr.gateway.py_io_signature(len(items) - optional, len(items), items)
        super().__init__(name, [port.item for port in inputs], out_sig)
        self._inputs = [port.per_symbol for port in inputs]
        self._outputs = [port.per_symbol for port in outputs]
        self._fading_to_tag: list[Any] = []
        self._was_slow = False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # The scheduler offers the same room on every output, and sizes all buffers from these two.
        self.set_output_multiple(max(self._outputs))
        if inputs:
            self.set_relative_rate(max(self._outputs), max(self._inputs))

    def process(self, symbols: int, *inputs: NDArray[Any]) -> Sequence[NDArray[Any]]:
        """One array for each output. Arrays are (symbols, items for each symbol[, vector])."""
        raise NotImplementedError

    def tag_fading(self, options: Any) -> None:
        """Tells a BER Sink downstream how long a fade lasts, by a tag on the next symbol."""
        block_symbols, doppler = options.block_symbols, options.doppler
        # The usual coherence time of Clarke's model is sqrt(9 / (16 pi)) over the Doppler shift.
        symbols = float(max(block_symbols, 0.423 / doppler if doppler else 0))
        self._was_slow |= symbols > 1
        if self._was_slow:
            fields = {"symbols": symbols, "common_gain": options.common_gain}
            self._fading_to_tag = [pmt.to_pmt(fields)]

    def forecast(self, room: int, ninputs: int) -> list[int]:
        return [max(1, room // max(self._outputs)) * items for items in self._inputs]

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        if _blocks.has_lost_its_reader(self.detail()):
            return WORK_DONE
        self.connected_outputs = len(outputs)
        ports = list(zip(inputs, self._inputs, strict=True))
        symbols = min([len(outputs[0]) // max(self._outputs), *(len(x) // n for x, n in ports)])
        results = self.process(
            symbols, *(x[: symbols * n].reshape(symbols, n, *x.shape[1:]) for x, n in ports)
        )
        self._move_tags(symbols)
        self._deliver(symbols, results, outputs)
        for port, items in enumerate(self._inputs):  # last, as a result may be a view of an input
            self.consume(port, symbols * items)
        return WORK_CALLED_PRODUCE

    def _deliver(
        self, symbols: int, results: Sequence[NDArray[Any]], outputs: list[NDArray[Any]]
    ) -> None:
        """Hands on what `process` gave. A block whose output lags does that later."""
        for port, output in enumerate(outputs):
            count = symbols * self._outputs[port]
            output[:count] = results[port].reshape(output[:count].shape)
            self.produce(port, count)

    def _next_output(self) -> int:
        """Where the output of the next symbol will start."""
        return int(self.nitems_written(0))

    def _moves(self, tag: Any) -> bool:
        """Whether this tag on input 0 moves on."""
        return True

    def _move_tags(self, symbols: int) -> None:
        written = self._next_output()
        for port, items in enumerate(self._inputs):
            read = self.nitems_read(port)
            for tag in self.get_tags_in_range(port, read, read + symbols * items):
                offset = written + (tag.offset - read) // items * self._outputs[0]
                if pmt.eq(tag.key, FADING) if port else self._moves(tag):
                    self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)
        if self._fading_to_tag and symbols:
            self.add_item_tag(0, written, FADING, self._fading_to_tag.pop())


class NoisyBlock(SymbolBlock):
    """A channel block, whose Eb/N0 may change while it runs. Any output 1 has the gains."""

    _tagged_noise = 0.0

    def _set_level(self, code: AnyCode, ebn0_db: float, modulation: str, rate: float) -> None:
        self.code = code
        self._noise_at = partial(noise_variance, code, modulation=modulation, rate=rate)
        self.set_ebn0_db(ebn0_db)

    def set_ebn0_db(self, ebn0_db: float) -> None:
        self._noise_var = self._noise_at(ebn0_db)
        self._ebn0_db = float(ebn0_db)

    def ebn0_db(self) -> float:
        return self._ebn0_db

    def noise_var(self) -> float:
        """Per real dimension."""
        return self._noise_var

    def _tag_noise(self, item: int, energy: float, gain_per_chip: bool = False) -> None:
        """From this item of the call's gains on, each user leaves `energy` unexplained."""
        interference = interference_variance(self.code, energy, gain_per_chip)
        total = self._noise_var + interference if interference else 0.0
        if total != self._tagged_noise:
            self._tagged_noise = total
            self.add_item_tag(1, self.nitems_written(1) + item, NOISE_VAR, pmt.from_double(total))


def chip_dtype(code: AnyCode, modulation: str = "bpsk", chip_type: str = "float") -> type:
    """Chips are complex if the code or the modulation is, whatever `chip_type` says."""
    forced = has_complex_chips(code, code.points(modulation))
    return np.complex64 if checks.is_complex(chip_type) or forced else np.float32

# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every block that is written in Python."""

from __future__ import annotations

import threading
from typing import Any

from gnuradio import gr
from numpy.typing import NDArray

from .. import _blocks, _native

WORK_DONE, WORK_CALLED_PRODUCE = -1, -2

# A flowgraph holds only the C++ half of a Python block, and crashes if the other is collected. So
# each connected block is kept here, with the thread that connected it.
_connected: dict[PythonBlock, int] = {}


class PythonBlock(gr.basic_block):
    """A block that cannot crash or hang its flowgraph. Subclasses implement `step`."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self.log = gr.logger(self.alias())
        self._owners_when_loose = _blocks.owners(self.gateway)
        PythonBlock._release_loose_blocks()

    def to_basic_block(self) -> Any:
        """GNU Radio calls this to connect the block."""
        _connected[self] = threading.get_ident()
        return super().to_basic_block()

    @staticmethod
    def _release_loose_blocks() -> None:
        """Lets go of those that no flowgraph holds: their buffers are scarce shared memory.

        Another thread's blocks stay, as it may be halfway through connecting them.
        """
        for block, thread in _connected.copy().items():
            loose = _blocks.owners(block.gateway) == block._owners_when_loose
            if loose and thread == threading.get_ident():
                _connected.pop(block, None)

    def stop(self) -> bool:
        """GNU Radio notes a buffer's size as its maximum, and at the next start it would then
        ignore the minimum that the block has asked for, with a warning."""
        for port in range(self.detail().noutputs()):
            if 0 < self.min_output_buffer(port) <= self.max_output_buffer(port):
                self.set_max_output_buffer(port, -1)
        return True

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        try:
            return self.step(inputs, outputs)
        except _native.FlowgraphStopped:
            return 0
        except Exception as error:  # one that escaped would hang the flowgraph
            self.log.error(str(error) if isinstance(error, ValueError) else repr(error))
            return WORK_DONE

    def waiting_tags(self, port: int, items: int) -> list[Any]:
        """The tags on the next so many items of an input."""
        read = self.nitems_read(port)
        return list(self.get_tags_in_range(port, read, read + items))

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        raise NotImplementedError

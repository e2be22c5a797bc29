"""The base of every block that is written in Python."""

from __future__ import annotations

from typing import Any

from gnuradio import gr
from numpy.typing import NDArray

WORK_DONE, WORK_CALLED_PRODUCE = -1, -2

# A flowgraph holds no reference to a Python block, and crashes if the block is collected. Nothing
# says when the last flowgraph has let go, so blocks stay here until the program ends.
_blocks: list[PythonBlock] = []


class PythonBlock(gr.basic_block):
    """A block that cannot crash or hang its flowgraph. Subclasses implement `step`."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name=name, in_sig=in_sig, out_sig=out_sig)
        self.log = gr.logger(self.alias())
        _blocks.append(self)

    def general_work(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        try:
            return self.step(inputs, outputs)
        except Exception as error:  # one that escaped would hang the flowgraph
            self.log.error(str(error) if isinstance(error, ValueError) else repr(error))
            return WORK_DONE

    def step(self, inputs: list[NDArray[Any]], outputs: list[NDArray[Any]]) -> int:
        raise NotImplementedError

"""Runs blocks on arrays."""

import numpy as np
import pmt
from gnuradio import blocks, gr

_SUFFIX = {"uint8": "b", "float32": "f", "complex64": "c"}


def source(data, item_size=None, tags=()):
    data = np.asarray(data)
    length = item_size // data.itemsize if item_size else 1
    make = getattr(blocks, "vector_source_" + _SUFFIX[data.dtype.name])
    return make(data.ravel().tolist(), False, length, [tag(*each) for each in tags])


def tag(offset, key):
    result = gr.tag_t()
    result.offset, result.key, result.value = offset, pmt.intern(key), pmt.PMT_T
    return result


def run(block, inputs, dtypes, *, cut=None, tags=(), items=None):
    """The block's flat outputs, and output 0's tags. `cut` limits the items of each work call."""
    top = gr.top_block()
    for port, data in enumerate(inputs):
        size = block.input_signature().sizeof_stream_item(port)
        top.connect(source(data, size, tags), (block, port))
    sinks = []
    for port, dtype in enumerate(map(np.dtype, dtypes)):
        size = block.output_signature().sizeof_stream_item(port)
        sinks.append(getattr(blocks, "vector_sink_" + _SUFFIX[dtype.name])(size // dtype.itemsize))
        top.connect((block, port), *([blocks.head(size, items)] if items else []), sinks[-1])
    top.run(cut or 10**7)
    outputs = [np.array(sink.data(), dtype) for sink, dtype in zip(sinks, dtypes, strict=True)]
    found = sorted((each.offset, str(each.key)) for sink in sinks[:1] for each in sink.tags())
    return *outputs, found

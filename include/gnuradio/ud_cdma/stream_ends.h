// SPDX-License-Identifier: GPL-3.0-or-later
// What a block can know of its neighbours' ends. GNU Radio's bindings hide it from Python blocks.
#pragma once

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/thread/thread.h>

#include <optional>

namespace gr::ud_cdma {

/// The items that are left on an input, once it has ended.
inline std::optional<int> items_left(const block_detail_sptr& detail, int port)
{
    const buffer_reader_sptr input = detail->input(port);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() ? std::optional(input->items_available()) : std::nullopt;
}

/// Whether any input has ended, with one item left at most.
inline bool at_last_item(const block_detail_sptr& detail)
{
    for (int port = 0; detail && port < detail->ninputs(); ++port)
        if (items_left(detail, port).value_or(2) <= 1)
            return true;
    return false;
}

/// Whether the block feeds just one other, and that has ended. The scheduler would go on until the
/// buffer between them is full, which takes a slow detector minutes behind a BER Sink.
inline bool has_lost_its_reader(const block_detail_sptr& detail)
{
    if (!detail || detail->noutputs() != 1)
        return false;
    const buffer_sptr output = detail->output(0);
    const gr::thread::scoped_lock lock(*output->mutex());
    return output->done() && output->nreaders() == 1;
}

} // namespace gr::ud_cdma

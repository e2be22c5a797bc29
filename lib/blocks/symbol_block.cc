// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <random>

namespace gr::ud_cdma {

symbol_block::symbol_block(std::vector<int> inputs, std::vector<int> outputs)
    : d_inputs(std::move(inputs)), d_outputs(std::move(outputs)),
      d_widest_output(*std::max_element(d_outputs.begin(), d_outputs.end()))
{
    set_tag_propagation_policy(TPP_DONT);
    // The scheduler offers the same room on every output, and sizes all buffers from these two.
    set_output_multiple(d_widest_output);
    if (!d_inputs.empty())
        set_relative_rate(d_widest_output, *std::max_element(d_inputs.begin(), d_inputs.end()));
}

void symbol_block::forecast(int room, gr_vector_int& needed)
{
    for (size_t port = 0; port < needed.size(); ++port)
        needed[port] = std::max(1, room / d_widest_output) * d_inputs[port];
}

int symbol_block::general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                               gr_vector_void_star& out)
{
    int symbols = room / d_widest_output;
    for (size_t port = 0; port < in.size(); ++port)
        symbols = std::min(symbols, available[port] / d_inputs[port]);
    try {
        const interruptible until_stopped(boost::this_thread::interruption_point);
        process(symbols, in, out);
    } catch (const std::exception& error) { // one that escaped would hang the flowgraph
        d_logger->error("{}", error.what());
        return WORK_DONE;
    }
    if (!in.empty())
        move_tags(symbols);
    for (size_t port = 0; port < in.size(); ++port)
        consume(port, symbols * d_inputs[port]);
    for (size_t port = 0; port < out.size(); ++port)
        produce(port, symbols * d_outputs[port]);
    return WORK_CALLED_PRODUCE;
}

void symbol_block::move_tags(int symbols)
{
    get_tags_in_window(d_tags, 0, 0, symbols * d_inputs[0]);
    for (tag_t& tag : d_tags) {
        tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) / d_inputs[0] * d_outputs[0];
        add_item_tag(0, tag);
    }
}

uint64_t seed_or_fresh(std::optional<uint64_t> seed)
{
    std::random_device entropy;
    return seed ? *seed : uint64_t(entropy()) << 32 | entropy();
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"

#include <gnuradio/ud_cdma/interruption.h>
#include <gnuradio/ud_cdma/stream_ends.h>

#include <algorithm>
#include <random>
#include <utility>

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
    if (has_lost_its_reader(detail()))
        return WORK_DONE;
    int symbols = room / d_widest_output;
    for (size_t port = 0; port < in.size(); ++port)
        symbols = std::min(symbols, available[port] / d_inputs[port]);
    if (!guarded([&] { process(symbols, in, out); }))
        return WORK_DONE;
    move_tags(in.size(), symbols);
    for (size_t port = 0; port < in.size(); ++port)
        consume(port, symbols * d_inputs[port]);
    deliver(out.size(), symbols);
    return WORK_CALLED_PRODUCE;
}

void symbol_block::deliver(size_t outputs, int symbols)
{
    for (size_t port = 0; port < outputs; ++port)
        produce(port, symbols * d_outputs[port]);
}

bool symbol_block::guarded(const std::function<void()>& work)
{
    try {
        const interruptible until_stopped(boost::this_thread::interruption_point);
        work();
        return true;
    } catch (const std::exception& error) { // one that escaped would hang the flowgraph
        d_logger->error("{}", error.what());
        return false;
    }
}

void symbol_block::move_tags(size_t inputs, int symbols)
{
    for (size_t port = 0; port < inputs; ++port) {
        get_tags_in_window(d_tags, port, 0, symbols * d_inputs[port]);
        for (tag_t& tag : d_tags) {
            const uint64_t symbol = (tag.offset - nitems_read(port)) / d_inputs[port];
            tag.offset = next_output() + symbol * d_outputs[0];
            if (port == 0 ? moves(tag) : pmt::eq(tag.key, d_fading_key))
                add_item_tag(0, tag);
        }
    }
    const std::lock_guard lock(d_fading_mutex);
    if (d_fading_to_tag && symbols)
        add_item_tag(0, nitems_written(0), d_fading_key, std::exchange(d_fading_to_tag, nullptr));
}

void symbol_block::tag_fading(const fading_options& options)
{
    // The usual coherence time of Clarke's model is sqrt(9 / (16 pi)) over the Doppler shift.
    const double symbols =
        std::max<double>(options.block_symbols, options.doppler ? 0.423 / options.doppler : 0);
    const std::lock_guard lock(d_fading_mutex);
    d_was_slow |= symbols > 1;
    if (d_was_slow)
        d_fading_to_tag = pmt::dict_add(
            pmt::dict_add(pmt::make_dict(), pmt::intern("symbols"), pmt::from_double(symbols)),
            pmt::intern("common_gain"), pmt::from_bool(options.common_gain));
}

uint64_t seed_or_fresh(std::optional<uint64_t> seed)
{
    std::random_device entropy;
    return seed ? *seed : uint64_t(entropy()) << 32 | entropy();
}

} // namespace gr::ud_cdma

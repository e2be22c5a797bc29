// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/checks.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/fading.h>

#include <functional>
#include <mutex>
#include <optional>

namespace gr::ud_cdma {

/// A block that works on whole symbols, with a fixed number of items for each on every port.
/// Tags on input 0, and "fading" on any, move to the first item of their symbol on output 0.
class symbol_block : virtual public gr::block
{
public:
    void forecast(int room, gr_vector_int& needed) override;
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

protected:
    /// The items for each symbol, port by port.
    symbol_block(std::vector<int> inputs, std::vector<int> outputs);

    /// May throw, which logs the message and ends the stream. If the flowgraph stops meanwhile,
    /// check_interruption() abandons the work, and nothing is consumed.
    virtual void process(size_t symbols, gr_vector_const_void_star& in,
                         gr_vector_void_star& out) = 0;

    /// Hands on what `process` wrote. A block whose output lags does that later.
    virtual void deliver(size_t outputs, int symbols);
    /// Where the output of the next symbol will start.
    virtual uint64_t next_output() { return nitems_written(0); }

    /// Runs `work` as it does `process`. False if that threw.
    bool guarded(const std::function<void()>& work);

    /// Whether this tag on input 0 moves on.
    virtual bool moves(const tag_t&) const { return true; }

    /// Tells a BER Sink downstream how long a fade lasts, by the tag "fading" on the next symbol.
    void tag_fading(const fading_options& options);

private:
    void move_tags(size_t inputs, int symbols);

    const std::vector<int> d_inputs, d_outputs;
    const int d_widest_output;
    std::vector<tag_t> d_tags;
    const pmt::pmt_t d_fading_key = pmt::intern("fading");
    std::mutex d_fading_mutex;
    pmt::pmt_t d_fading_to_tag;
    bool d_was_slow = false;
};

constexpr int float_size = sizeof(float), complex_size = sizeof(gr_complex);

/// Chips are complex if the code or the modulation is, whatever `chip_type` says.
inline int chip_size(const code& code, modulation points, const std::string& chip_type = "float")
{
    if (chip_type != "float" && chip_type != "complex")
        refuse("chip_type", chip_type, "must be one of float, complex");
    return chip_type == "complex" || has_complex_chips(code, points) ? complex_size : float_size;
}

/// Ports with these item sizes, of which the last `optional` may stay unconnected.
inline io_signature::sptr ports(const std::vector<int>& sizes, int optional = 0)
{
    return io_signature::makev(sizes.size() - optional, sizes.size(), sizes);
}

uint64_t seed_or_fresh(std::optional<uint64_t> seed);

} // namespace gr::ud_cdma

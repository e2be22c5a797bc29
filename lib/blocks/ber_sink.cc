// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_block.h"

#include <gnuradio/ud_cdma/ber_sink.h>

#include <iostream>

namespace gr::ud_cdma {
namespace {

class ber_sink_impl : public ber_sink
{
public:
    ber_sink_impl(const code& code, const ber_options& options, int inputs)
        : gr::block("ber_sink", io_signature::make(inputs, inputs, 1), io_signature::make(0, 0, 0)),
          ber_sink(code, options), d_print_report(options.print_report)
    {
        message_port_register_out(d_port);
        message_port_register_in(pmt::intern("reset"));
        set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t&) { reset(); });
        ask_for_long_buffers();
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        d_started = std::chrono::steady_clock::now();
        return true;
    }

    bool stop() override
    {
        ask_for_long_buffers();
        if (d_print_report)
            std::cout << report() << std::flush;
        return true;
    }

    /// The scheduler calls this, several times a second, while any input has bits.
    void forecast(int, gr_vector_int& needed) override
    {
        needed.assign(needed.size(), symbol_bits());
        warn();
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        std::vector<waiting_bits> inputs;
        for (size_t port = 0; port < in.size(); ++port) {
            inputs.push_back({static_cast<const uint8_t*>(in[port]),
                              size_t(available[port]),
                              nitems_read(port),
                              {}});
            get_tags_in_window(inputs.back().tags, port, 0, available[port]);
        }
        std::vector<size_t> taken;
        try {
            taken = take(inputs);
        } catch (const std::invalid_argument& error) {
            d_logger->error("{}", error.what());
            return WORK_DONE;
        }
        warn();
        for (size_t port = 0; port < in.size(); ++port)
            consume(port, taken[port]);
        const bool is_last = limit_is_met();
        for (const pmt::pmt_t& message : due_messages(is_last))
            message_port_pub(d_port, message);
        return is_last ? int(WORK_DONE) : int(taken.back());
    }

private:
    /// GNU Radio makes a buffer twice as long as its reader's decimation. That is the only say that
    /// a reader has, so the sink claims to decimate until it starts.
    void ask_for_long_buffers() { set_relative_rate(1, buffer_size() / 2); }

    void warn()
    {
        const std::chrono::duration<double> running = std::chrono::steady_clock::now() - d_started;
        for (const std::string& warning : new_warnings(running.count()))
            d_logger->warn("{}", warning);
    }

    const bool d_print_report;
    const pmt::pmt_t d_port = pmt::intern("ber");
    std::chrono::steady_clock::time_point d_started;
};

} // namespace

ber_sink::sptr ber_sink::make(const code& code, int detectors, uint64_t max_errors,
                              uint64_t max_bits, const std::vector<std::string>& labels,
                              uint64_t symbols_per_trial, bool print_report, uint64_t frame_bits,
                              const std::string& modulation, bool known_bits, double rate)
{
    const ber_options options = {detectors,         max_errors,   max_bits,   labels,
                                 symbols_per_trial, print_report, frame_bits, modulation,
                                 known_bits,        rate};
    const int inputs = checked(ranges::detectors, detectors) + !known_bits;
    return gnuradio::make_block_sptr<ber_sink_impl>(code, options, inputs);
}

} // namespace gr::ud_cdma

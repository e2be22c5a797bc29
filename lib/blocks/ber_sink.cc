// SPDX-License-Identifier: GPL-3.0-or-later
#include "counted_stream.h"
#include "symbol_block.h"

#include <gnuradio/ud_cdma/ber_sink.h>

#include <iostream>

namespace gr::ud_cdma {
namespace {

class ber_sink_impl : public ber_sink
{
public:
    ber_sink_impl(const code& code, int detectors, uint64_t max_errors, uint64_t max_bits,
                  const std::vector<std::string>& labels, uint64_t symbols_per_trial,
                  bool print_report, uint64_t frame_bits, const std::string& modulation)
        : gr::block("ber_sink", io_signature::make(detectors + 1, detectors + 1, 1),
                    io_signature::make(0, 0, 0)),
          ber_sink(code, detectors, labels, symbols_per_trial, frame_bits, modulation),
          d_frame_bits(frame_bits), d_step(std::max<size_t>(frame_bits, 1)),
          d_max_errors(max_errors), d_max_bits(max_bits), d_print_report(print_report)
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
        needed.assign(needed.size(), d_width);
        warn();
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        const std::lock_guard lock(d_mutex);
        const size_t symbols = *std::min_element(available.begin(), available.end()) / d_width;
        try {
            for (size_t port = 0; port < in.size(); ++port)
                check_bits("input " + std::to_string(port), static_cast<const uint8_t*>(in[port]),
                           symbols * d_width);
        } catch (const std::invalid_argument& error) {
            d_logger->error("{}", error.what());
            return WORK_DONE;
        }
        const size_t counted = count(in, symbols);
        for (size_t i = 0; i < d_streams.size(); ++i) {
            get_tags_in_window(d_tags, i + 1, 0, counted * d_width, d_unresolved_key);
            add_unresolved(i, d_tags.size());
            read_fading_tags(i, counted);
        }
        warn();
        consume_each(counted * d_width);
        const bool finished = symbols_surely_needed() == 0;
        for (const pmt::pmt_t& message : due_messages(finished))
            message_port_pub(d_port, message);
        return finished ? int(WORK_DONE) : int(counted * d_width);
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

    /// The symbols up to the end of the frame that this one is in, or 0 if it starts a frame.
    uint64_t rest_of_frame(uint64_t symbol) const { return (d_step - symbol % d_step) % d_step; }

    /// Counting no more than this at a time stops on the very symbol, or frame, that meets the
    /// rule.
    uint64_t symbols_surely_needed() const
    {
        const auto symbols_until = [&](uint64_t count, uint64_t limit) {
            return limit == 0 ? UINT64_MAX : count >= limit ? 0 : (limit - count - 1) / d_width + 1;
        };
        uint64_t for_errors = 0;
        for (const counted_stream& one : d_streams)
            for_errors = std::max(for_errors, symbols_until(one.counter.errors(), d_max_errors));
        const timed_counter& first = d_streams[0].counter;
        const uint64_t needed = std::min(for_errors, symbols_until(first.bits(), d_max_bits));
        const uint64_t rest = rest_of_frame(first->symbols());
        return rest ? rest : d_frame_bits && needed ? d_frame_bits : needed;
    }

    size_t count(const gr_vector_const_void_star& in, size_t symbols)
    {
        size_t done = 0;
        if (d_streams[0].counter->symbols() == 0) // a reset may have come in the middle of a frame
            done = std::min<uint64_t>(symbols, rest_of_frame(nitems_read(0) / d_width));
        std::vector<const uint8_t*> inputs(in.size());
        while (const size_t step = std::min<uint64_t>(symbols - done, symbols_surely_needed())) {
            for (size_t port = 0; port < in.size(); ++port)
                inputs[port] = static_cast<const uint8_t*>(in[port]) + done * d_width;
            add(inputs, step);
            done += step;
        }
        return done;
    }

    /// The latest tag holds. Of several on one symbol, from several channels, the slowest does.
    void read_fading_tags(size_t i, size_t symbols)
    {
        get_tags_in_window(d_tags, i + 1, 0, symbols * d_width, d_fading_key);
        std::pair<uint64_t, double> latest = {0, 0};
        for (const tag_t& tag : d_tags) {
            const auto field = [&](const char* key) {
                return pmt::dict_ref(tag.value, pmt::intern(key), pmt::PMT_F);
            };
            try {
                const fade_length fade = {pmt::to_double(field("symbols")),
                                          pmt::is_true(field("common_gain"))};
                if (std::isfinite(fade.symbols) && std::pair(tag.offset, fade.symbols) > latest) {
                    latest = {tag.offset, fade.symbols};
                    set_fade(i, fade.symbols, fade.common_gain);
                }
            } catch (const pmt::exception&) { // another block's tag of the same name
            }
        }
    }

    const size_t d_frame_bits, d_step; // the latter in symbols
    const uint64_t d_max_errors, d_max_bits;
    const bool d_print_report;
    const pmt::pmt_t d_port = pmt::intern("ber"), d_unresolved_key = pmt::intern("unresolved");
    const pmt::pmt_t d_fading_key = pmt::intern("fading");
    std::chrono::steady_clock::time_point d_started;
    std::vector<tag_t> d_tags;
};

} // namespace

ber_sink::sptr ber_sink::make(const code& code, int detectors, uint64_t max_errors,
                              uint64_t max_bits, const std::vector<std::string>& labels,
                              uint64_t symbols_per_trial, bool print_report, uint64_t frame_bits,
                              const std::string& modulation)
{
    return gnuradio::make_block_sptr<ber_sink_impl>(code, checked(ranges::detectors, detectors),
                                                    max_errors, max_bits, labels, symbols_per_trial,
                                                    print_report, frame_bits, modulation);
}

} // namespace gr::ud_cdma

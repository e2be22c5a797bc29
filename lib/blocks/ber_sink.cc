// SPDX-License-Identifier: GPL-3.0-or-later
#include "counted_stream.h"
#include "symbol_block.h"

#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/modulation.h>

#include <chrono>
#include <iomanip>
#include <iostream>
#include <mutex>

namespace gr::ud_cdma {
namespace {

constexpr double deep_fade_ber = 0.25; // midway between no error and guessing
constexpr uint64_t bits_before_warning = 2000;
constexpr double first_messages = 100, messages_per_second = 10;

// The sent bits wait in their source's buffer while their chips are on the way. So each input's
// buffer holds this many symbols, or bytes if that is less.
constexpr size_t buffered_symbols = 1 << 14, buffered_bytes = 1 << 25;
constexpr std::chrono::seconds wait_before_warning(5);

class ber_sink_impl : public ber_sink
{
public:
    ber_sink_impl(const code& code, int detectors, uint64_t max_errors, uint64_t max_bits,
                  const std::vector<std::string>& labels, uint64_t symbols_per_trial,
                  bool print_report, uint64_t frame_bits, int user_bits)
        : gr::block("ber_sink", io_signature::make(detectors + 1, detectors + 1, 1),
                    io_signature::make(0, 0, 0)),
          d_users(code.users()), d_width(d_users * user_bits), d_frame_bits(frame_bits),
          d_step(std::max<size_t>(frame_bits, 1)), d_max_errors(max_errors), d_max_bits(max_bits),
          d_print_report(print_report),
          d_no_frames(d_users, (symbols_per_trial + d_step - 1) / d_step, 1, 1),
          d_no_errors(d_users, (symbols_per_trial + d_step - 1) / d_step * d_step, user_bits,
                      deep_fade_ber)
    {
        if (!labels.empty() && labels.size() != size_t(detectors))
            refuse("number of labels", labels.size(), "must be 0 or " + std::to_string(detectors));
        for (int i = 0; i < detectors; ++i)
            d_streams.push_back({labels.empty() ? "detector " + std::to_string(i) : labels[i],
                                 d_no_errors, d_no_frames});
        message_port_register_out(d_port);
        message_port_register_in(pmt::intern("reset"));
        set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t&) { reset(); });
        ask_for_long_buffers();
    }

    uint64_t bits() const override { return copy(0).counter.bits(); }
    uint64_t errors(int i) const override { return copy(i).counter.errors(); }
    uint64_t symbol_errors(int i) const override { return copy(i).counter->symbol_errors(); }
    uint64_t unresolved(int i) const override { return copy(i).unresolved; }
    double ber(int i) const override { return copy(i).counter.rate(); }
    interval_type interval(int i) const override { return copy(i).counter.interval(); }
    std::vector<double> user_ber(int i) const override { return copy(i).user_ber(); }
    std::vector<interval_type> user_interval(int i) const override
    {
        return copy(i).user_interval();
    }
    uint64_t frames() const override { return copy(0).frames.bits(); }
    uint64_t frame_errors(int i) const override { return copy(i).frames.errors(); }
    double fer(int i) const override { return copy(i).frames.rate(); }
    interval_type fer_interval(int i) const override { return copy(i).frames.interval(); }
    std::string summary(int i) const override { return copy(i).summary(); }

    std::string report() const override
    {
        const std::lock_guard lock(d_mutex);
        std::ostringstream head, table;
        head << "BER over " << d_streams[0].counter.bits() << " bits, with 95% intervals\n";
        table << "  user";
        std::vector<std::vector<std::string>> cells;
        for (const counted_stream& one : d_streams) {
            head << "  " << one.label << ": " << one.counter.errors() << " errors, "
                 << one.summary() << '\n';
            auto& column = cells.emplace_back(1, one.label);
            for (size_t user = 0; user < d_users; ++user)
                column.push_back(one.counter.text(user));
        }
        for (size_t row = 0; row <= d_users; ++row) {
            if (row > 0)
                table << std::right << std::setw(6) << row - 1;
            for (const auto& column : cells)
                table << "  " << std::left << std::setw(&column == &cells.back() ? 0 : 31)
                      << column[row];
            table << '\n';
        }
        return head.str() + table.str();
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        for (counted_stream& one : d_streams) {
            const fade_length fade = one.counter.fade;
            one = {one.label, d_no_errors, d_no_frames};
            one.set_fade(fade, d_step);
        }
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
        if (!d_waiting || std::chrono::steady_clock::now() - d_started < wait_before_warning)
            return;
        d_waiting = false;
        d_logger->warn("nothing is counted yet, as an input has no bits. If a block on its way "
                       "holds over {} symbols, the flowgraph is stuck: raise Minoutbuf "
                       "(set_min_output_buffer) of the blocks that feed the other inputs",
                       buffer_size() / d_width);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        const std::lock_guard lock(d_mutex);
        d_waiting = false;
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
            d_streams[i].unresolved += d_tags.size();
            read_fading_tags(i, counted);
            warn_if_misaligned(d_streams[i]);
        }
        consume_each(counted * d_width);
        const bool finished = symbols_surely_needed() == 0;
        publish(finished);
        return finished ? int(WORK_DONE) : int(counted * d_width);
    }

private:
    size_t buffer_size() const { return std::min(buffered_symbols * d_width, buffered_bytes); }

    /// GNU Radio makes a buffer twice as long as its reader's decimation. That is the only say that
    /// a reader has, so the sink claims to decimate until it starts.
    void ask_for_long_buffers() { set_relative_rate(1, buffer_size() / 2); }

    counted_stream copy(int i) const
    {
        const std::lock_guard lock(d_mutex);
        return d_streams[in_range<int>("i", i, 0, d_streams.size() - 1)];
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
        while (const size_t step = std::min<uint64_t>(symbols - done, symbols_surely_needed())) {
            const auto at = [&](size_t port) {
                return static_cast<const uint8_t*>(in[port]) + done * d_width;
            };
            for (size_t i = 0; i < d_streams.size(); ++i) {
                d_streams[i].add(at(0), at(i + 1), step);
                if (d_frame_bits && rest_of_frame(d_streams[i].counter->symbols()) == 0)
                    d_streams[i].end_frame();
            }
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
                    d_streams[i].set_fade(fade, d_step);
                }
            } catch (const pmt::exception&) { // another block's tag of the same name
            }
        }
    }

    /// The zeros that a delay puts ahead of the sent bits say nothing of the alignment.
    void warn_if_misaligned(counted_stream& one)
    {
        const uint64_t bits = one.counter.bits() - one.lead_in_bits;
        if (one.warned || bits < bits_before_warning)
            return;
        const double ber = double(one.counter.errors() - one.lead_in_errors) / bits;
        one.warned = std::abs(ber - 0.5) <= 0.05;
        if (one.warned)
            d_logger->warn("{} has a BER of {:.2f}, as guessing would: the sent and decided "
                           "streams are probably misaligned",
                           one.label, ber);
    }

    void publish(bool regardless)
    {
        const std::chrono::duration<double> age = std::chrono::steady_clock::now() - d_created;
        if (!regardless && d_published >= first_messages + messages_per_second * age.count())
            return;
        ++d_published;
        for (size_t i = 0; i < d_streams.size(); ++i)
            message_port_pub(d_port, d_streams[i].message(i));
    }

    const size_t d_users, d_width;     // the latter in bits, of a symbol
    const size_t d_frame_bits, d_step; // the latter in symbols
    const uint64_t d_max_errors, d_max_bits;
    const bool d_print_report;
    const timed_counter d_no_frames, d_no_errors;
    const pmt::pmt_t d_port = pmt::intern("ber"), d_unresolved_key = pmt::intern("unresolved");
    const pmt::pmt_t d_fading_key = pmt::intern("fading");
    const std::chrono::steady_clock::time_point d_created = std::chrono::steady_clock::now();
    std::chrono::steady_clock::time_point d_started = d_created;
    bool d_waiting = true; // for its first symbol, and has not said so
    mutable std::mutex d_mutex;
    std::vector<counted_stream> d_streams;
    std::vector<tag_t> d_tags;
    uint64_t d_published = 0;
};

} // namespace

ber_sink::sptr ber_sink::make(const code& code, int detectors, uint64_t max_errors,
                              uint64_t max_bits, const std::vector<std::string>& labels,
                              uint64_t symbols_per_trial, bool print_report, uint64_t frame_bits,
                              const std::string& modulation)
{
    const int user_bits = code.points(modulation::named(modulation)).bits();
    if (frame_bits)
        checked(ranges::frame_bits, frame_bits);
    return gnuradio::make_block_sptr<ber_sink_impl>(
        code, checked(ranges::detectors, detectors), max_errors, max_bits, labels,
        checked(ranges::symbols_per_trial, symbols_per_trial), print_report, frame_bits,
        frame_bits ? 1 : user_bits);
}

} // namespace gr::ud_cdma

#include "symbol_block.h"

#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/error_counter.h>

#include <chrono>
#include <iomanip>
#include <iostream>
#include <mutex>

namespace gr::ud_cdma {
namespace {

constexpr uint64_t bits_before_warning = 2000;
constexpr double first_messages = 100, messages_per_second = 10;

using interval_type = std::pair<double, double>;

struct stream {
    std::string label;
    error_counter counter;
    uint64_t unresolved = 0;
    bool warned = false;

    double ber() const { return double(counter.errors()) / std::max<uint64_t>(counter.bits(), 1); }

    interval_type interval() const
    {
        return ber_interval(counter.bits(), counter.trials(), counter.errors(), counter.squares());
    }

    std::vector<double> user_ber() const
    {
        std::vector<double> result;
        for (double errors : counter.user_errors())
            result.push_back(errors / std::max<uint64_t>(counter.symbols(), 1));
        return result;
    }

    std::vector<interval_type> user_interval() const
    {
        const auto errors = counter.user_errors(), squares = counter.user_squares();
        std::vector<interval_type> result;
        for (size_t user = 0; user < errors.size(); ++user)
            result.push_back(
                ber_interval(counter.symbols(), counter.trials(), errors[user], squares[user]));
        return result;
    }

    std::string summary() const
    {
        return ber_text(counter.bits(), counter.errors(), interval()) +
               (unresolved ? ", " + std::to_string(unresolved) + " symbols unresolved" : "");
    }

    pmt::pmt_t message(int index) const
    {
        const std::pair<const char*, pmt::pmt_t> fields[] = {
            {"detector", pmt::from_long(index)},
            {"label", pmt::intern(label)},
            {"bits", pmt::from_uint64(counter.bits())},
            {"errors", pmt::from_uint64(counter.errors())},
            {"unresolved", pmt::from_uint64(unresolved)},
            {"ber", pmt::from_double(ber())},
            {"ber_low", pmt::from_double(interval().first)},
            {"ber_high", pmt::from_double(interval().second)},
            {"user_ber", pmt::init_f64vector(counter.users(), user_ber())},
        };
        pmt::pmt_t result = pmt::make_dict();
        for (const auto& [key, value] : fields)
            result = pmt::dict_add(result, pmt::intern(key), value);
        return result;
    }
};

class ber_sink_impl : public ber_sink
{
public:
    ber_sink_impl(const code& code, int detectors, uint64_t max_errors, uint64_t max_bits,
                  const std::vector<std::string>& labels, uint64_t symbols_per_trial,
                  bool print_report)
        : gr::block("ber_sink", io_signature::make(detectors + 1, detectors + 1, 1),
                    io_signature::make(0, 0, 0)),
          d_users(code.users()), d_max_errors(max_errors), d_max_bits(max_bits),
          d_print_report(print_report), d_no_errors(d_users, symbols_per_trial)
    {
        if (!labels.empty() && labels.size() != size_t(detectors))
            refuse("number of labels", labels.size(), "must be 0 or " + std::to_string(detectors));
        for (int i = 0; i < detectors; ++i)
            d_streams.push_back(
                {labels.empty() ? "detector " + std::to_string(i) : labels[i], d_no_errors});
        message_port_register_out(d_port);
        message_port_register_in(pmt::intern("reset"));
        set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t&) { reset(); });
    }

    uint64_t bits() const override { return copy(0).counter.bits(); }
    uint64_t errors(int i) const override { return copy(i).counter.errors(); }
    uint64_t symbol_errors(int i) const override { return copy(i).counter.symbol_errors(); }
    uint64_t unresolved(int i) const override { return copy(i).unresolved; }
    double ber(int i) const override { return copy(i).ber(); }
    interval_type interval(int i) const override { return copy(i).interval(); }
    std::vector<double> user_ber(int i) const override { return copy(i).user_ber(); }
    std::vector<interval_type> user_interval(int i) const override
    {
        return copy(i).user_interval();
    }
    std::string summary(int i) const override { return copy(i).summary(); }

    std::string report() const override
    {
        const std::lock_guard lock(d_mutex);
        const uint64_t symbols = d_streams[0].counter.symbols();
        std::ostringstream head, table;
        head << "BER over " << symbols * d_users << " bits, with 95% intervals\n";
        table << "  user";
        std::vector<std::vector<std::string>> cells;
        for (const stream& one : d_streams) {
            head << "  " << one.label << ": " << one.counter.errors() << " errors, "
                 << one.summary() << '\n';
            const auto errors = one.counter.user_errors();
            const auto intervals = one.user_interval();
            auto& column = cells.emplace_back(1, one.label);
            for (size_t user = 0; user < d_users; ++user)
                column.push_back(ber_text(symbols, errors[user], intervals[user]));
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
        for (stream& one : d_streams)
            one = {one.label, d_no_errors};
    }

    bool stop() override
    {
        if (d_print_report)
            std::cout << report() << std::flush;
        return true;
    }

    void forecast(int, gr_vector_int& needed) override { needed.assign(needed.size(), d_users); }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        const std::lock_guard lock(d_mutex);
        const size_t symbols = *std::min_element(available.begin(), available.end()) / d_users;
        try {
            for (size_t port = 0; port < in.size(); ++port)
                check_bits("input " + std::to_string(port), static_cast<const uint8_t*>(in[port]),
                           symbols * d_users);
        } catch (const std::invalid_argument& error) {
            d_logger->error("{}", error.what());
            return WORK_DONE;
        }
        const size_t counted = count(in, symbols);
        for (size_t i = 0; i < d_streams.size(); ++i) {
            get_tags_in_window(d_tags, i + 1, 0, counted * d_users, d_unresolved_key);
            d_streams[i].unresolved += d_tags.size();
            warn_if_misaligned(d_streams[i]);
        }
        consume_each(counted * d_users);
        const bool finished = symbols_surely_needed() == 0;
        publish(finished);
        return finished ? int(WORK_DONE) : int(counted * d_users);
    }

private:
    stream copy(int i) const
    {
        const std::lock_guard lock(d_mutex);
        return d_streams[in_range<int>("i", i, 0, d_streams.size() - 1)];
    }

    /// Counting no more than this at a time stops on the very symbol that meets the rule.
    uint64_t symbols_surely_needed() const
    {
        const auto symbols_until = [&](uint64_t count, uint64_t limit) {
            return limit == 0 ? UINT64_MAX : count >= limit ? 0 : (limit - count - 1) / d_users + 1;
        };
        uint64_t for_errors = 0;
        for (const stream& one : d_streams)
            for_errors = std::max(for_errors, symbols_until(one.counter.errors(), d_max_errors));
        return std::min(for_errors, symbols_until(d_streams[0].counter.bits(), d_max_bits));
    }

    size_t count(const gr_vector_const_void_star& in, size_t symbols)
    {
        size_t done = 0;
        while (const size_t step = std::min<uint64_t>(symbols - done, symbols_surely_needed())) {
            const auto at = [&](size_t port) {
                return static_cast<const uint8_t*>(in[port]) + done * d_users;
            };
            for (size_t i = 0; i < d_streams.size(); ++i)
                d_streams[i].counter.add(at(0), at(i + 1), step);
            done += step;
        }
        return done;
    }

    void warn_if_misaligned(stream& one)
    {
        if (one.warned || one.counter.bits() < bits_before_warning ||
            std::abs(one.ber() - 0.5) > 0.05)
            return;
        one.warned = true;
        d_logger->warn(
            "{} has a BER of {:.2f}, as guessing would: the sent and decided streams are "
            "probably misaligned",
            one.label, one.ber());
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

    const size_t d_users;
    const uint64_t d_max_errors, d_max_bits;
    const bool d_print_report;
    const error_counter d_no_errors;
    const pmt::pmt_t d_port = pmt::intern("ber"), d_unresolved_key = pmt::intern("unresolved");
    const std::chrono::steady_clock::time_point d_created = std::chrono::steady_clock::now();
    mutable std::mutex d_mutex;
    std::vector<stream> d_streams;
    std::vector<tag_t> d_tags;
    uint64_t d_published = 0;
};

} // namespace

ber_sink::sptr ber_sink::make(const code& code, int detectors, uint64_t max_errors,
                              uint64_t max_bits, const std::vector<std::string>& labels,
                              uint64_t symbols_per_trial, bool print_report)
{
    return gnuradio::make_block_sptr<ber_sink_impl>(code, checked(ranges::detectors, detectors),
                                                    max_errors, max_bits, labels, symbols_per_trial,
                                                    print_report);
}

} // namespace gr::ud_cdma

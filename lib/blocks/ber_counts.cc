// SPDX-License-Identifier: GPL-3.0-or-later
#include "counted_stream.h"
#include "model/checks.h"

#include <gnuradio/ud_cdma/ber_sink.h>
#include <gnuradio/ud_cdma/modulation.h>

#include <iomanip>

namespace gr::ud_cdma {
namespace {

constexpr double deep_fade_ber = 0.25; // midway between no error and guessing
// Over so many bits, the BER of guessing has a standard deviation of 0.011, so the margin is 4.5
// deviations.
constexpr double bits_before_warning = 2000, guessing_margin = 0.05;
constexpr double seconds_before_warning = 5;
constexpr double first_messages = 100, messages_per_second = 10; // so a short run loses none

// The sent bits wait in their source's buffer while their chips are on the way. So each input's
// buffer holds this many symbols (four 4,096-symbol interleavers) or two trials, but at most this
// many bytes.
constexpr size_t buffered_symbols = 1 << 14, buffered_bytes = 1 << 25;

/// Frames hold information, which has one bit of each user in turn whatever the modulation.
int bits_of_a_user(const code& code, const std::string& name, uint64_t frame_bits)
{
    const int bits = code.points(modulation::named(name)).bits();
    return frame_bits ? 1 : bits;
}

} // namespace

ber_counts::ber_counts(const code& code, const ber_options& options)
    : d_options(options), d_users(code.users()),
      d_width(d_users * bits_of_a_user(code, options.modulation, options.frame_bits)),
      d_tagged(checked(ranges::detectors, options.detectors))
{
    const std::vector<std::string>& labels = options.labels;
    const uint64_t frame_bits = options.frame_bits, symbols_per_trial = options.symbols_per_trial;
    const uint64_t step = frame_bits ? checked(ranges::frame_bits, frame_bits) : 1;
    // A trial is whole frames, and rounding it up must not take it out of its range.
    checked(ranges::symbols_per_trial, symbols_per_trial);
    const uint64_t most_steps = uint64_t(ranges::symbols_per_trial.high) / step;
    const uint64_t steps = std::min((symbols_per_trial + step - 1) / step, most_steps);
    const timed_counter bits(code.users(), steps * step, d_width / code.users(), deep_fade_ber);
    const timed_counter frames(code.users(), steps, 1, 1);
    if (!labels.empty() && labels.size() != d_tagged.size())
        refuse("number of labels", labels.size(),
               "must be 0 or " + std::to_string(d_tagged.size()));
    const double noise_var =
        noise_variance(code, 0, modulation::named(options.modulation), options.rate);
    const link_record link(frame_bits && options.rate == 1 ? NAN
                                                           : noise_var); // a rate was not given
    for (size_t i = 0; i < d_tagged.size(); ++i)
        d_after_reset.push_back({labels.empty() ? "detector " + std::to_string(i) : labels[i], bits,
                                 frames, frame_bits, link});
    reset();
}

ber_counts::~ber_counts() = default;

counted_stream ber_counts::copy(int i) const
{
    const std::lock_guard lock(d_mutex);
    return d_streams[in_range<int>("i", i, 0, d_streams.size() - 1)];
}

uint64_t ber_counts::bits(int i) const { return copy(i).counter.bits(); }
uint64_t ber_counts::errors(int i) const { return copy(i).counter.errors(); }
uint64_t ber_counts::symbol_errors(int i) const { return copy(i).counter->symbol_errors(); }
uint64_t ber_counts::unresolved(int i) const { return copy(i).unresolved; }
double ber_counts::ber(int i) const { return copy(i).counter.rate(); }
interval_type ber_counts::interval(int i) const { return copy(i).counter.interval(); }
std::vector<double> ber_counts::user_ber(int i) const { return copy(i).user_ber(); }
uint64_t ber_counts::frames(int i) const { return copy(i).frames.bits(); }
uint64_t ber_counts::frame_errors(int i) const { return copy(i).frames.errors(); }
double ber_counts::fer(int i) const { return copy(i).frames.rate(); }
interval_type ber_counts::fer_interval(int i) const { return copy(i).frames.interval(); }
uint64_t ber_counts::lost_frames(int i) const { return copy(i).link.lost_frames; }
uint64_t ber_counts::restarts(int i) const { return copy(i).link.restarts; }
std::vector<double> ber_counts::user_absence(int i) const { return copy(i).counter.absence(); }
double ber_counts::ebn0_db(int i) const { return copy(i).link.ebn0_db(); }
double ber_counts::theory(int i) const { return copy(i).link.theory(); }
std::string ber_counts::summary(int i) const { return copy(i).summary(); }
size_t ber_counts::buffer_size() const
{
    const size_t frame = std::max(d_options.symbols_per_trial, d_options.frame_bits);
    return std::min(std::max(buffered_symbols, 2 * frame) * d_width, buffered_bytes);
}

std::vector<interval_type> ber_counts::user_interval(int i) const
{
    const timed_counter counter = copy(i).counter;
    std::vector<interval_type> result;
    for (int user = 0; user < counter->users(); ++user)
        result.push_back(counter.interval(user));
    return result;
}

std::string ber_counts::report() const
{
    const std::lock_guard lock(d_mutex);
    const size_t users = d_streams[0].counter->users();
    std::ostringstream totals, table;
    totals << "BER over " << d_streams[0].counter.bits() << " bits, with 95% intervals\n";
    table << "  user";
    std::vector<std::vector<std::string>> cells;
    for (const counted_stream& one : d_streams) {
        totals << "  " << one.label << ": " << one.counter.errors() << " errors, " << one.summary()
               << '\n';
        auto& column = cells.emplace_back(1, one.label);
        for (size_t user = 0; user < users; ++user)
            column.push_back(one.counter.text(user));
    }
    for (size_t row = 0; row <= users; ++row) {
        if (row > 0)
            table << std::right << std::setw(6) << row - 1;
        for (const auto& column : cells)
            table << "  " << std::left << std::setw(&column == &cells.back() ? 0 : 31)
                  << column[row];
        table << '\n';
    }
    return totals.str() + table.str();
}

void ber_counts::reset()
{
    const std::lock_guard lock(d_mutex);
    d_streams = d_after_reset;
}

void ber_counts::set_theory(const std::string& name, const std::vector<double>& ebn0_db,
                            const std::vector<double>& ber)
{
    if (ber.size() != ebn0_db.size() || !std::is_sorted(ebn0_db.begin(), ebn0_db.end()))
        refuse("number of BERs", ber.size(), "must be that of ebn0_db, which must rise");
    const auto curve = std::make_shared<const ber_curve>(ber_curve{name, ebn0_db, ber});
    const std::lock_guard lock(d_mutex);
    for (size_t i = 0; i < d_streams.size(); ++i)
        d_streams[i].link.curve = d_after_reset[i].link.curve = curve;
}

std::vector<std::string> ber_counts::new_warnings(double seconds_running)
{
    const std::lock_guard lock(d_mutex);
    if (seconds_running >= seconds_before_warning && std::exchange(d_waiting, false)) {
        const std::string idle = "nothing is counted yet, as an input has no bits";
        if (d_options.known_bits)
            return {idle + ": a receiver gives none until it finds a frame"};
        return {idle + ". If a block on its way holds over " +
                std::to_string(buffer_size() / d_width) +
                " symbols, the flowgraph is stuck: raise Minoutbuf (set_min_output_buffer) of the "
                "blocks that feed the other inputs"};
    }
    std::vector<std::string> warnings;
    for (counted_stream& one : d_streams) {
        // The zeros that a delay puts ahead of the sent bits say nothing of the alignment.
        const double bits = one.counter.bits() - one.lead_in_bits;
        const double ber = (one.counter.errors() - one.lead_in_errors) / std::max(bits, 1.0);
        if (one.warned || bits < bits_before_warning || std::abs(ber - 0.5) > guessing_margin)
            continue;
        one.warned = true;
        warnings.push_back(
            one.label + " has a BER of 0." + std::to_string(std::lround(100 * ber)) +
            ", as guessing would: the sent and decided streams are probably misaligned" +
            (d_options.known_bits
                 ? ", or the source is not Known Bits with the same code and modulation"
                 : ""));
    }
    return warnings;
}

std::vector<pmt::pmt_t> ber_counts::due_messages(bool regardless)
{
    const std::lock_guard lock(d_mutex);
    const std::chrono::duration<double> age = std::chrono::steady_clock::now() - d_created;
    if (!regardless && d_published >= first_messages + messages_per_second * age.count())
        return {};
    ++d_published;
    std::vector<pmt::pmt_t> messages;
    for (size_t i = 0; i < d_streams.size(); ++i)
        messages.push_back(d_streams[i].message(i));
    return messages;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/stream_tags.h>

#include <chrono>
#include <mutex>
#include <string>

namespace gr::ud_cdma {

struct counted_stream;

/// The arguments of `ber_sink::make`.
struct ber_options {
    int detectors;
    uint64_t max_errors, max_bits;
    std::vector<std::string> labels;
    uint64_t symbols_per_trial;
    bool print_report;
    uint64_t frame_bits;
    std::string modulation;
    bool known_bits;
    double rate;
};

/// The bits that wait on one input, from item number `offset` on, and their tags in order.
struct waiting_bits {
    const uint8_t* bits;
    size_t size;
    uint64_t offset;
    std::vector<tag_t> tags;
};

/// What a BER Sink, in C++ or in Python, has counted of each detector `i`. Any thread may ask.
class UD_CDMA_API ber_counts
{
public:
    ber_counts(const code& code, const ber_options& options);
    virtual ~ber_counts();

    /// Those of users who were tagged as absent do not count.
    uint64_t bits(int i = 0) const;
    uint64_t errors(int i = 0) const;
    uint64_t symbol_errors(int i = 0) const;
    /// Symbols that the despreader tagged as unresolved.
    uint64_t unresolved(int i = 0) const;
    /// Rates are NaN until something is counted.
    double ber(int i = 0) const;
    /// The 95% confidence interval.
    std::pair<double, double> interval(int i = 0) const;
    std::vector<double> user_ber(int i = 0) const;
    std::vector<std::pair<double, double>> user_interval(int i = 0) const;
    /// Users' words of `frame_bits` bits: how many, the wrong ones, and their rate.
    uint64_t frames(int i = 0) const;
    uint64_t frame_errors(int i = 0) const;
    double fer(int i = 0) const;
    std::pair<double, double> fer_interval(int i = 0) const;
    /// The gaps in the tag "symbol", in frames, and how often it went back.
    uint64_t lost_frames(int i = 0) const;
    uint64_t restarts(int i = 0) const;
    /// The share of the symbols in which each user was tagged as absent.
    std::vector<double> user_absence(int i = 0) const;
    /// From the mean of the tag "noise_var"; NaN without one.
    double ebn0_db(int i = 0) const;
    /// The BER that theory gives there; NaN without a curve.
    double theory(int i = 0) const;
    /// The curve, as BERs at rising Eb/N0, and what to call it.
    void set_theory(const std::string& name, const std::vector<double>& ebn0_db,
                    const std::vector<double>& ber);
    /// The BER in words: with its interval, or "below" a bound when there is no error.
    std::string summary(int i = 0) const;
    std::string report() const;
    void reset();

    // The rest is for the block that feeds it.
    size_t symbol_bits() const { return d_width; }
    /// How many bits each input's buffer should hold.
    size_t buffer_size() const;
    /// Counts what it can, and returns how many items of each input are done with.
    std::vector<size_t> take(const std::vector<waiting_bits>& inputs);
    /// Whether `max_errors` or `max_bits` is met.
    bool limit_is_met() const;
    /// Those not given yet: of misaligned streams, or of no bits so long after the start.
    std::vector<std::string> new_warnings(double seconds_running);
    /// One for each detector, or none if the last were too recent for a display to keep up.
    std::vector<pmt::pmt_t> due_messages(bool regardless);

private:
    counted_stream copy(int i) const;
    uint64_t symbols_surely_needed() const;
    uint64_t rest_of_frame(uint64_t symbol) const;
    void read_tags(size_t i, const std::vector<tag_t>& tags, uint64_t place);
    void count(size_t i, const uint8_t* sent, const uint8_t* decided, uint64_t place,
               size_t symbols);

    const ber_options d_options;
    const size_t d_users, d_width; // the latter of a symbol, in bits
    mutable std::recursive_mutex d_mutex;
    std::vector<counted_stream> d_streams, d_after_reset;
    std::vector<tagged_state> d_tagged;
    std::vector<uint8_t> d_expected;
    const std::chrono::steady_clock::time_point d_created = std::chrono::steady_clock::now();
    uint64_t d_published = 0;
    bool d_waiting = true; // for its first symbol, and has not said so
};

/// Counts bit errors. Input 0 has the sent bits, and input `i + 1` the decisions of detector `i`.
/// Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector.
class UD_CDMA_API ber_sink : virtual public gr::block, public ber_counts
{
public:
    using sptr = std::shared_ptr<ber_sink>;

    /// It ends the flowgraph once every detector has `max_errors` errors, or after `max_bits`
    /// bits; 0 is no limit. The intervals allow for errors that come in runs, and take at least
    /// `symbols_per_trial` symbols as one trial.
    /// With `frame_bits`, the streams are the information of coded frames, which it counts too.
    /// Otherwise a user has as many bits in a symbol as `modulation` gives it.
    /// With `known_bits`, there is no input of sent bits: they are those of a `known_bits` source.
    /// `rate`, of an error-correcting code, makes the measured Eb that of an information bit.
    static sptr make(const code& code, int detectors = 1, uint64_t max_errors = 0,
                     uint64_t max_bits = 0, const std::vector<std::string>& labels = {},
                     uint64_t symbols_per_trial = 1, bool print_report = true,
                     uint64_t frame_bits = 0, const std::string& modulation = "bpsk",
                     bool known_bits = false, double rate = 1);

protected:
    using ber_counts::ber_counts;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <chrono>
#include <mutex>
#include <string>

namespace gr::ud_cdma {

struct counted_stream;

/// What a BER Sink, in C++ or in Python, has counted of each detector `i`. Any thread may ask.
class UD_CDMA_API ber_counts
{
public:
    /// The arguments are those of `ber_sink::make`.
    ber_counts(const code& code, int detectors, const std::vector<std::string>& labels,
               uint64_t symbols_per_trial, uint64_t frame_bits, const std::string& modulation);
    virtual ~ber_counts();

    uint64_t bits() const;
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
    uint64_t frames() const;
    uint64_t frame_errors(int i = 0) const;
    double fer(int i = 0) const;
    std::pair<double, double> fer_interval(int i = 0) const;
    /// The BER in words: with its interval, or "below" a bound when there is no error.
    std::string summary(int i = 0) const;
    std::string report() const;
    void reset();

    // The rest is for the block that feeds it.
    size_t symbol_bits() const { return d_width; }
    /// How many bits each input's buffer should hold.
    size_t buffer_size() const;
    /// The sent bits of so many symbols, then each detector's decisions.
    void add(const std::vector<const uint8_t*>& inputs, size_t symbols);
    /// What the tags on a detector's input said: how many symbols were unresolved, and of fades.
    void add_unresolved(int i, uint64_t symbols);
    void set_fade(int i, double symbols, bool common_gain);
    /// Those not given yet: of misaligned streams, or of no bits so long after the start.
    std::vector<std::string> new_warnings(double seconds_running);
    /// One for each detector, or none if the last were too recent for a display to keep up.
    std::vector<pmt::pmt_t> due_messages(bool regardless);

protected:
    mutable std::recursive_mutex d_mutex;
    std::vector<counted_stream> d_streams;
    const size_t d_width; // of a symbol, in bits

private:
    counted_stream copy(int i) const;

    std::vector<counted_stream> d_after_reset;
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
    static sptr make(const code& code, int detectors = 1, uint64_t max_errors = 0,
                     uint64_t max_bits = 0, const std::vector<std::string>& labels = {},
                     uint64_t symbols_per_trial = 1, bool print_report = true,
                     uint64_t frame_bits = 0, const std::string& modulation = "bpsk");

protected:
    using ber_counts::ber_counts;
};

} // namespace gr::ud_cdma

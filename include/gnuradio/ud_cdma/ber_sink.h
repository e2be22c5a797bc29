// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

/// Counts bit errors. Input 0 has the sent bits, and input `i + 1` the decisions of detector `i`.
/// Any message on "reset" clears the counts; "ber" puts out a dictionary for each detector.
class UD_CDMA_API ber_sink : virtual public gr::block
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

    virtual uint64_t bits() const = 0;
    virtual uint64_t errors(int i = 0) const = 0;
    virtual uint64_t symbol_errors(int i = 0) const = 0;
    /// Symbols that the despreader tagged as unresolved.
    virtual uint64_t unresolved(int i = 0) const = 0;
    /// Rates are NaN until something is counted.
    virtual double ber(int i = 0) const = 0;
    /// The 95% confidence interval.
    virtual std::pair<double, double> interval(int i = 0) const = 0;
    virtual std::vector<double> user_ber(int i = 0) const = 0;
    virtual std::vector<std::pair<double, double>> user_interval(int i = 0) const = 0;
    /// Users' words of `frame_bits` bits: how many, the wrong ones, and their rate.
    virtual uint64_t frames() const = 0;
    virtual uint64_t frame_errors(int i = 0) const = 0;
    virtual double fer(int i = 0) const = 0;
    virtual std::pair<double, double> fer_interval(int i = 0) const = 0;
    /// The BER in words: with its interval, or "below" a bound when there is no error.
    virtual std::string summary(int i = 0) const = 0;
    virtual std::string report() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::ud_cdma

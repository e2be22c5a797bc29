// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace gr::ud_cdma {

/// Counts the bit errors of one detector. Errors come in clumps, so the independent trials behind
/// a confidence interval are symbols, or runs of `symbols_per_trial` symbols, and not bits.
class UD_CDMA_API error_counter
{
public:
    explicit error_counter(int users, uint64_t symbols_per_trial = 1, int user_bits = 1);

    /// Compares `symbols` symbols of `user_bits` bits from each user, user 0's first.
    void add(const uint8_t* sent, const uint8_t* decided, size_t symbols);

    int users() const { return static_cast<int>(d_users.size()); }
    size_t symbol_bits() const { return d_users.size() * d_user_bits; }
    uint64_t symbols() const { return d_symbols; }
    uint64_t bits() const { return d_symbols * symbol_bits(); }
    uint64_t trials() const { return (d_symbols + d_trial_symbols - 1) / d_trial_symbols; }
    uint64_t errors() const { return d_total.errors; }
    uint64_t symbol_errors() const { return d_symbol_errors; }
    /// The sum over trials of the squared number of errors.
    uint64_t squares() const { return d_total.squares; }
    std::vector<uint64_t> user_errors() const;
    std::vector<uint64_t> user_squares() const;

private:
    struct tally {
        uint64_t errors = 0, squares = 0, trial = 0, errors_in_trial = 0;
        void add(uint64_t in_trial, uint64_t count);
    };

    uint64_t d_trial_symbols, d_user_bits;
    uint64_t d_symbols = 0;
    uint64_t d_symbol_errors = 0;
    tally d_total;
    std::vector<tally> d_users;
};

/// The 95% interval of a BER: Wilson's, on the number of independent bits that would scatter as
/// much as the trials did. With no error, it is the exact bound on the rate of faulty trials.
UD_CDMA_API std::pair<double, double> ber_interval(uint64_t bits, uint64_t trials, uint64_t errors,
                                                   uint64_t squares);

/// How the errors of a stream lie in time.
struct error_history {
    std::vector<uint64_t> batches; ///< the errors of equal stretches; the last may be shorter
    double batch_share = 1;        ///< a whole batch's share of the bits
    double fades = 0;              ///< how many the stream spans; 0 if not known
    double deep_fade_errors = 0;   ///< what one deep fade would add
};

/// As `ber_interval`, for trials that may depend on each other. It is that interval unless `fades`
/// is known, or the batches scatter more than independent trials would.
UD_CDMA_API std::pair<double, double>
stream_interval(uint64_t bits, uint64_t trials, uint64_t squares, const error_history& history);

/// A BER in words: with its interval, or "below" a bound when there is no error.
UD_CDMA_API std::string ber_text(uint64_t bits, uint64_t errors,
                                 std::pair<double, double> interval);

} // namespace gr::ud_cdma

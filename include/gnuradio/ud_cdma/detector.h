// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <complex>
#include <cstddef>
#include <string>

namespace gr::ud_cdma {

/// Symbols of y = C diag(h) x + n at each antenna, x being the users' points. With real chips, only
/// the gains' real parts count.
struct received {
    const float* chips = nullptr; ///< [symbol][antenna][chip], in pairs if `complex_chips`
    size_t symbols = 0;
    bool complex_chips = false;
    /// [symbol][antenna][chip][user], less the axes whose flag is false. Null when all are 1.
    const std::complex<float>* gains = nullptr;
    bool gain_per_user = false;
    bool gain_per_symbol = false;
    int antennas = 1;
    bool gain_per_chip = false;
    const float* priors = nullptr; ///< an LLR for each bit; a NaN makes its symbol invalid
};

struct symbol_counts {
    uint64_t unresolved = 0; ///< symbols that the NDA rejected, hit a cap, or are not proved ML
    uint64_t invalid = 0;    ///< symbols with non-finite or huge input; their output is 0
    uint64_t tied = 0;       ///< unresolved symbols whose word has a rival just as near

    symbol_counts& operator+=(const symbol_counts& other)
    {
        unresolved += other.unresolved;
        invalid += other.invalid;
        tied += other.tied;
        return *this;
    }
};

/// From chips to bits. Calls from several threads take turns. Its own `threads` change no result,
/// but for unresolved words where `noise_var` is unknown or too low.
class UD_CDMA_API detector
{
public:
    /// `name` is "nda", "fda" (as published), "fda-plus" or "ml". `max_tries` 0 is the default.
    explicit detector(const code& code, const std::string& name = "fda-plus", int max_tries = 0,
                      modulation points = {}, int threads = 1);
    ~detector();

    /// Writes each user's bits for each symbol. `noise_var`, if known, speeds up the search with
    /// gains. `unresolved`, if given, gets a flag for each symbol.
    symbol_counts detect(const received& input, uint8_t* bits, double noise_var = 0,
                         uint8_t* unresolved = nullptr);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

/// From chips to log-likelihood ratios, positive for bit 1. Calls from several threads take turns.
class UD_CDMA_API soft_detector
{
public:
    /// `method` is "exact", "fast" or "mmse-pic".
    explicit soft_detector(const code& code, const std::string& method = "exact",
                           modulation points = {}, int threads = 1);
    ~soft_detector();

    /// Writes a finite a-posteriori LLR for each bit. `noise_var` is per real dimension.
    symbol_counts detect(const received& input, float* llrs, double noise_var);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/gain_tracker.h>

// The arithmetic of the stages in python/ud_cdma/link/reception, which run for every burst.

namespace gr::ud_cdma {

/// Timing errors, as `gain_tracker::timing` gives them: [radios][blocks].
struct timing_table {
    const double *errors, *weights;
    size_t radios, blocks;
    double first, block; ///< in chips: where the blocks start, and their length
};

/// Fits a line for each radio, all of one slope, by weighted least squares. Writes how much `late`
/// each radio's chip 0 is. Returns what to add to the clock `offset`, which stays within `most`.
UD_CDMA_API double fit_timing_lines(const timing_table& table, double offset, double most,
                                    double* late);

/// `lags` must be a multiple of this.
constexpr size_t lag_step = 32;

/// The share of `count` chips that is `left` at each lag, and the variance of that estimate.
/// `weighted` has those chips, each times the weight that it is to have.
UD_CDMA_API void correlate_lags(const std::complex<float>* left, const std::complex<float>* chips,
                                const std::complex<float>* weighted, size_t count, size_t lags,
                                std::complex<float>* shares, float* variances);

struct antenna_chips {
    const gain_tracker* tracker;
    const double* noise; ///< for each of the tracker's slots
    const std::complex<float>* chips;
    const std::complex<float>* less; ///< what to take from them first, or null
};

/// Adds the chips of the antennas' first `slots`, each by its gain and noise, at a gain of 1.
/// Writes the SNRs, [antennas][the trackers' slots].
UD_CDMA_API void combine_antennas(const std::vector<antenna_chips>& antennas, size_t slots,
                                  std::complex<float>* combined, double* snrs);

/// The mean power of errors, and twice that of their real part and of their part along the chips.
struct error_powers {
    double whole, real, in_phase;
};

UD_CDMA_API error_powers errors_at(const uint32_t* places, size_t count,
                                   const std::complex<float>* errors,
                                   const std::complex<float>* sent);

/// Where the chips of a burst's symbols lie, and what they are multiplied by there.
struct symbol_places {
    const ptrdiff_t* places;
    const std::complex<float>* scrambler;
    size_t count;
    size_t chips; ///< of the burst; a place beyond them is refused
};

UD_CDMA_API void take_symbols(const symbol_places& layout, const std::complex<float>* chips,
                              std::complex<float>* symbols);
UD_CDMA_API void put_symbols(const symbol_places& layout, const std::complex<float>* symbols,
                             std::complex<float>* chips);

/// What brings each symbol's noise variance to 1. The detector needs a new filter wherever the
/// gain changes, so this does only between runs, and in coarse steps.
UD_CDMA_API void noise_scales(const double* noise_vars, size_t symbols, float* scales);

/// What a detector was given, and what it made of it with the decoders.
struct posterior {
    const std::complex<float>* heard; ///< [symbols][chips]
    const double* noise_vars;         ///< [symbols], for each real dimension
    const float* signs;               ///< [symbols][bits], their means
    size_t symbols, chips, bits;
    double energy; ///< that a bit gives to a chip
};

/// Takes from the chips' `means`, [symbols][chips], the noise that has leaked into them from what
/// was heard, as in expectation propagation. Returns the mean share that had.
UD_CDMA_API double remove_leaks(const posterior& found, std::complex<float>* means);

} // namespace gr::ud_cdma

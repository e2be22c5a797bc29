// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <array>
#include <string>

// A detector's *plan* is the searches that it runs, in order, and their caps. The Python reference
// follows the same plans.

namespace gr::ud_cdma {

/// What a symbol's channel is, once its gains are scaled.
enum class channel_kind {
    unit,          ///< real chips, and gains of 1
    real_gains,    ///< real chips, and a real gain for each user
    complex_gains, ///< complex chips, and a gain for each user
    dense,         ///< any real matrix with a column for each bit
};

struct detector_info {
    std::string name;
    bool soft;          ///< it gives LLRs, not bits
    bool needs_lattice; ///< it quantises the chips, so it needs a family's code and gains of 1
};

/// Every detector that there is in C++.
UD_CDMA_API const std::vector<detector_info>& detectors();

struct search_request {
    std::string detector;
    int max_tries = 0; ///< 0 for the detector's default
    channel_kind channel = channel_kind::unit;
    int bits = 0, rows = 0; ///< of a dense channel
    bool priors = false;
};

struct search_step {
    std::string search;
    int64_t cap = 0; ///< in that search's own unit: points, branches, nodes, paths, passes or users
    /// Soft output: a rival word that the search missed counts as this much further than the best
    /// one, in squared distance.
    float unseen_gap = 0;
    int width = 0; ///< of the first wider beam, or of the beam that a list falls back on
    /// If not 0, far branches are skipped: LLRs are clipped to this, and a beam drops the paths
    /// that another leads by more.
    float max_llr = 0;
    float most_noise = 0; ///< if not 0, the step is left out where the noise variance is greater
};

struct search_plan {
    int rounding_points = 0;        ///< lattice points tried in batches, before the steps
    std::vector<search_step> steps; ///< run in order, until one proves its word the nearest
    search_step soft = {};          ///< then gives the LLRs, if the detector is soft
    /// Faded symbols first get one descent, in batches. It is only for exact plans, whose results
    /// it does not change, and so Python has none.
    bool first_descent = false;
    int rivals = 0; ///< lattice points whose codewords then bound the LLRs
};

namespace tuning {
/// Priors are clipped to this. Beyond it, single precision loses the chips beside them.
constexpr float max_prior = 1e6;
/// Gains that differ by under this share, 8 roundings of single precision, count as one.
constexpr double common_tolerance = 1e-6;
/// Of a column's energy. It stands in for the noise variance where that is less, or not known.
constexpr double least_regulariser = 0.01;
/// A list holds the words up to this LLR from the best: one bit in 160,000 is then wrong.
constexpr double max_list_llr = 12;
/// Its beam is as wide as the last that looked for the best word, up to this: 30 ms at 66 bits.
constexpr size_t widest_list = 16384;
/// If no word that fits the noise was found, about one bit in 20 is wrong, which is this LLR.
constexpr double misfit_llr = 3;
/// In normal deviations: noise leaves such a residual once in 30,000 symbols.
constexpr double plausible_deviations = 4;
/// A proof's widest level has about so many times its mean of paths, so it gives up at a wider one.
constexpr int widest_over_mean = 4;
/// Each beam is so many times as wide as the last. The first always runs. The next follows if the
/// best word's residual is over the quantile 0.5, 0.9, 0.97, 0.99 or 0.998, so that each costs
/// right words about the same time.
constexpr int widening = 4;
constexpr std::array<double, 5> widening_deviations = {0, 1.28, 1.88, 2.33, 2.88};
/// Near capacity, wrong words fit too. So a beam also follows over the quantile 0.7, if the log of
/// the odds on the word is under 3. Tuned on 16x33 QPSK at 10 dB, for under 1 miss in 1,000 words.
constexpr double near_capacity_deviations = 0.52, near_capacity_log_odds = 3;
/// So many words in a row over the median residual show that the noise variance is too low; by
/// chance, that is once in 65,536. Fewer will do if there has never been a plausible one.
constexpr size_t misfit_window = 16, first_misfit_window = 3;
/// The log of odds on a word, 3,000 to 1, at which a wider beam has little to add.
constexpr double decisive_log_odds = 8;
/// What single precision may do to a distance, as a share of the columns' energy: 32 roundings.
constexpr double precision = 2e-6;
/// Columns cancel if this share of their energy is left: their entries agree to six digits.
constexpr double collision = 1e-12;
/// What single precision adds to a residual, for each entry of the matrix.
constexpr double rounding = 1e-8;
/// Deviations from a common gain act as noise, whose variance is the sum of their squares. The
/// standard lattice bears about 0.25, so one of `far_off` counts, and a sum of `max_deviation_var`
/// is too much.
constexpr double far_off = 0.1, max_deviation_var = 1;
/// The signs of so many far-off users get whole searches, and the others' only a rounding.
constexpr int searched_far_users = 3;
/// How often the deviations are subtracted. It rarely changes the word after the first time.
constexpr int refinements = 3;
} // namespace tuning

/// Throws if the detector cannot take this code or channel.
UD_CDMA_API search_plan plan_for(const code& code, const search_request& request);

} // namespace gr::ud_cdma

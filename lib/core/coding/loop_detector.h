// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/joint_search.h"
#include "coding/propagation.h"

#include <variant>

namespace gr::ud_cdma {

/// The detector's half of a round, for one stretch of symbols, with the search that may help it.
class loop_detector
{
public:
    /// `name` is as for `frame_decoder`, and `rate` is the codec's.
    loop_detector(const code& code, modulation points, const std::string& name, size_t symbols,
                  double rate);

    /// Writes extrinsic LLRs, and returns how many symbols were unusable. The input's priors are
    /// the decoders' answer to the last LLRs, or null at first.
    size_t detect(const received& input, double noise_var, float* llrs);

    /// Starts a search that a trial shows to beat `llrs`. False if there is none left to try.
    bool try_search(const received& input, double noise_var, const float* llrs);

    /// Forgets the symbols, to take others.
    void restart();

    bool can_search() const { return d_search.has_value(); }
    /// Whether the soft search has taken the linear detector's place.
    bool is_soft() { return d_search && d_search->soft(); }
    /// Whether the last LLRs were those of the hard search.
    bool is_hard() const { return d_is_hard; }

private:
    std::variant<std::monostate, propagation, extrinsic_detector> d_own;
    std::optional<joint_search> d_search;
    bool d_is_hard = false;
};

/// Stands for a bit's variance, 1 - tanh(llr / 2)^2, as it is far quicker.
inline float rough_variance(float llr) { return 4 / (4 + llr * llr); }

/// The logit of bits' mean variance, which shows progress at the start and the end alike.
double uncertainty_of(double variance);

} // namespace gr::ud_cdma

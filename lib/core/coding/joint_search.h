// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/extrinsic_detector.h"

#include <optional>

namespace gr::ud_cdma {

/// The searches with which a stalled loop goes on. coding/joint_search.py has the method.
///
/// A frame's `priors` are the decoders' last answer, and `linear` the LLRs that they answered.
class joint_search
{
public:
    /// `rate` is the codec's.
    joint_search(const code& code, modulation points, double rate);

    /// Forgets the frame.
    void restart();

    /// Starts a search that a trial shows to beat `linear`. False if there is none left to try.
    bool start(const received& frame, double noise_var, const float* linear);

    /// The soft search, if that is to take the linear detector's place.
    extrinsic_detector* soft() { return d_is_soft ? &*d_soft : nullptr; }

    /// The last step of each round's detection. Puts the hard search's LLRs in place of the linear
    /// ones, until those are better, and says whether it did.
    bool improve(const float* priors, float* linear);

private:
    bool start_hard(const received& frame, double noise_var, const float* linear);
    bool hard_trial(const received& frame, double noise_var, double allowed_ber);
    bool start_soft(const received& frame, double noise_var, const float* linear);
    bool affords_soft(const received& frame);

    /// What a search made of one symbol.
    struct outcome {
        bool usable, trusted;
        double residual; // for each real dimension
    };
    outcome search(const received& symbol, double noise_var, uint8_t* bits);

    /// The chips that these bits give, without noise.
    std::vector<float> chips_of(const received& symbol, const uint8_t* bits) const;

    const code d_code;
    const modulation d_points;
    const size_t d_bits; // of a symbol
    const double d_rate;
    std::optional<detector> d_hard;
    std::optional<extrinsic_detector> d_soft;
    std::vector<int8_t> d_signs; // of the hard search, 0 where it failed; empty if not in use
    bool d_is_fresh = false;     // a search has started, and no round has used it yet
    bool d_is_soft = false;
    double d_hard_snr = 0, d_soft_snr = 0; // at which each was last tried
};

} // namespace gr::ud_cdma

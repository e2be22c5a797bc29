// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/detector.h>

namespace gr::ud_cdma {

/// A soft_detector as the loop needs it: its LLRs leave out the priors.
class extrinsic_detector
{
public:
    extrinsic_detector(const code& code, const std::string& method, modulation points);

    /// Returns how many symbols were unusable. Their LLRs are 0.
    size_t detect(received frame, double noise_var, float* llrs);

private:
    soft_detector d_detector;
    const size_t d_bits; // of a symbol
    const float d_surest_prior;
    std::vector<float> d_priors;
};

} // namespace gr::ud_cdma

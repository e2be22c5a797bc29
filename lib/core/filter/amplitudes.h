// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::ud_cdma {

/// What is known of amplitudes of mean energy 1, each of which carries `bits` Gray-labelled bits.
/// The log-likelihood of an amplitude x is x * evidence - x^2 * precision / 2.
struct amplitudes {
    int bits; // 1 or 2
    size_t count;
    const float *evidence, *precisions; // for `moments`, both may be null
    const float* priors;                // an LLR for each bit
};

/// The posterior mean and variance of each amplitude. The evidence for a single bit counts only
/// as far as it does for the decoders, or they could never overrule it.
void moments(const amplitudes& known, float* means, float* variances);

/// The extrinsic LLR of each bit. The priors may be null.
void bit_llrs(const amplitudes& known, float* llrs);

} // namespace gr::ud_cdma

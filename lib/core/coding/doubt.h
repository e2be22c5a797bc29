// SPDX-License-Identifier: GPL-3.0-or-later
// Bounds on the chance that a decoded word is wrong. coding/reference.py has the methods.
#pragma once

#include <cstddef>

namespace gr::ud_cdma {

/// The coded bits of one word, as its decoder got them and gave them back.
struct soft_word {
    const float *llrs, *extrinsic;
    size_t length;
    float max_llr; // the decoder took no LLR to be surer
};

/// `info_llrs` go beyond codec::max_output_llr.
float convolutional_doubt(const soft_word& word, const float* info_llrs, size_t info_bits);

/// Of a word whose checks hold. `is_sent` is 1 for each bit, or 0 if it is punctured.
float ldpc_doubt(const soft_word& word, const float* is_sent, int distance);

} // namespace gr::ud_cdma

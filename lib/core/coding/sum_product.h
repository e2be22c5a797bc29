// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/circulants.h"

namespace gr::ud_cdma {

struct ldpc_graph {
    size_t coded_bits() const { return is_sent.size(); }

    block_matrix matrix;
    std::vector<uint32_t> info_places; // where the information bits stand in a word
    std::vector<float> is_sent;        // for each bit 1, or 0 if it is punctured
    int distance; // the least weight of a codeword, or 0 if that is taken to be great
};

/// Belief propagation in 16 bits, one check after another, as codec::decode. It starts from the
/// checks' messages of an earlier call, if any, and leaves a word alone once all its checks hold.
void sum_product(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                 const decoded& out, codec::memory& kept);

} // namespace gr::ud_cdma

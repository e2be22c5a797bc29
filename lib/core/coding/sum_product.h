// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

struct ldpc_graph {
    size_t coded_bits;
    parity_checks checks;
    std::vector<uint32_t> info_places; // where the information bits stand in a word
    std::vector<bool> is_sent;         // false for a punctured bit
    int distance; // the least weight of a codeword, or 0 if that is taken to be great
};

/// Belief propagation, one check after another, as codec::decode. It starts from the checks'
/// `messages` of an earlier call, if any, and leaves a word alone once all its checks hold.
void sum_product(const ldpc_graph& graph, int iterations, const float* llrs, size_t words,
                 const decoded& out, std::vector<float>& messages);

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// A convolutional code of constraint length 7 that starts and ends in state 0.
struct trellis {
    static constexpr size_t tail = 6, states = 1 << tail, max_outputs = 3;

    /// The output bits, the first lowest, when the last 7 input bits are `window`, the newest
    /// lowest. The generators are 133, 171 and 165 in octal, which here read backwards.
    static constexpr unsigned output(unsigned window, size_t outputs)
    {
        constexpr unsigned generators[max_outputs] = {0155, 0117, 0127};
        unsigned bits = 0;
        for (size_t i = 0; i < outputs; ++i)
            bits |= __builtin_parity(window & generators[i]) << i;
        return bits;
    }

    size_t steps() const { return info_bits + tail; }

    size_t info_bits;
    size_t outputs;             // for each step, before puncturing
    std::vector<uint32_t> sent; // for each coded bit, step * outputs + output
};

/// The exact a-posteriori decoder, as codec::decode.
void bcjr(const trellis& code, const float* llrs, size_t words, const decoded& out,
          bool needs_doubt);

} // namespace gr::ud_cdma

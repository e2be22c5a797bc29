// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <string>

namespace gr::ud_cdma {

/// Gray-labelled points of mean energy 1. A user's bits for I come before those for Q.
///
/// A point is a weighted sum of *signs*, one for each bit, so the searches see a column for each
/// bit. With two bits on an axis the signs are the bits after `relabel`.
struct UD_CDMA_API modulation {
    int axes = 1; ///< 1 for real points, 2 for complex ones
    int axis_bits = 1;

    /// "bpsk", "qpsk", "4pam" or "16qam".
    static modulation named(const std::string& name);

    int bits() const { return axes * axis_bits; }

    /// What this sign of a user adds to its point.
    std::complex<float> weight(int bit) const;

    /// From Gray labels to natural ones and back.
    void relabel(uint8_t* bits, size_t count) const
    {
        for (size_t bit = 1; axis_bits == 2 && bit < count; bit += 2)
            bits[bit] ^= bits[bit - 1];
    }
};

} // namespace gr::ud_cdma

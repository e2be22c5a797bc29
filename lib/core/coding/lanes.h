// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace gr::ud_cdma {

/// The decoders work on one word in each SIMD lane, so they hold values as [bit][lane]. This moves
/// a group of words, each a row of `length`, into that order and back.
struct lane_group {
    size_t first_word, words, lanes;

    /// Bit i goes to row `places[i]`, or to row i without `places`.
    void take(const float* rows, size_t length, const uint32_t* places, float* to) const
    {
        rows += first_word * length;
        for (size_t bit = 0; bit < length; ++bit) {
            float* row = to + (places ? places[bit] : bit) * lanes;
            for (size_t word = 0; word < words; ++word)
                row[word] = rows[word * length + bit];
        }
    }

    /// Bit i comes from row `places[i]`, or from row i without `places`.
    void give(const float* from, size_t length, const uint32_t* places, float* rows) const
    {
        rows += first_word * length;
        constexpr size_t block = 64; // whose rows stay in the cache while each word takes its own
        for (size_t first = 0; first < length; first += block) {
            const size_t end = std::min(first + block, length);
            for (size_t word = 0; word < words; ++word)
                for (size_t bit = first; bit < end; ++bit)
                    rows[word * length + bit] = from[(places ? places[bit] : bit) * lanes + word];
        }
    }
};

} // namespace gr::ud_cdma

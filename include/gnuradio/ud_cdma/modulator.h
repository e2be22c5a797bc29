// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <cstddef>

namespace gr::ud_cdma {

/// From bits, one to a byte, to chips. A byte other than 0, 1 or `silent` throws.
class UD_CDMA_API modulator
{
public:
    /// In place of a user's bits: it sends nothing in this symbol.
    static constexpr uint8_t silent = 128;

    explicit modulator(const code& code, modulation points = {});

    int chips() const { return d_chips; }
    int users() const { return d_users; }
    /// For each symbol, user 0's first.
    int bits() const { return d_users * d_points.bits(); }
    /// If so, each chip is written as two floats.
    bool is_complex() const { return d_floats > d_chips; }

    /// Writes the L chips of the users' sum for each symbol.
    void spread(const uint8_t* bits, size_t symbols, float* chips) const;

    /// Writes each user's own L chips for each symbol, user 0 first.
    void spread_apart(const uint8_t* bits, size_t symbols, float* chips) const;

private:
    template <int Group, int Floats>
    void sum_groups(const uint8_t* bits, size_t symbols, float* chips) const;

    int d_chips;
    int d_users;
    modulation d_points;
    int d_floats;                // of one symbol's chips
    int d_group;                 // bits to a table
    std::vector<float> d_shapes; // [user][its bits][float]
    std::vector<float> d_sums;   // [group][its bits][float]
};

} // namespace gr::ud_cdma

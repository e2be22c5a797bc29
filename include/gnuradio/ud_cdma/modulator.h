#pragma once

#include <gnuradio/ud_cdma/code.h>

#include <cstddef>

namespace gr::ud_cdma {

/// From bits, one to a byte, to chips. A byte other than 0 or 1 throws.
class UD_CDMA_API modulator
{
public:
    explicit modulator(const code& code);

    int chips() const { return d_chips; }
    int users() const { return d_users; }

    /// Writes the L chips of the users' sum for each symbol.
    void spread(const uint8_t* bits, size_t symbols, float* chips) const;

    /// Writes each user's own L chips for each symbol, user 0 first.
    void spread_apart(const uint8_t* bits, size_t symbols, float* chips) const;

private:
    template <int Group, int Chips>
    void sum_groups(const uint8_t* bits, size_t symbols, float* chips) const;

    int d_chips;
    int d_users;
    int d_group;                  // users to a table
    std::vector<float> d_columns; // [user][chip]
    std::vector<float> d_sums;    // [group][its bits][chip]
};

} // namespace gr::ud_cdma

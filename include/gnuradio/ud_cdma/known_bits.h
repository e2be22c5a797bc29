// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

/// A user's known bits in a symbol, from the most significant down: output number
/// 2^16 user + symbol mod 2^16 of SplitMix64, with the seed 0.
constexpr uint64_t known_word(uint64_t symbol, uint64_t user)
{
    uint64_t word = ((user << 16) + (symbol & 0xffff) + 1) * 0x9e3779b97f4a7c15;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

/// A source of each user's known bits, which a BER Sink can follow without a wire.
class UD_CDMA_API known_bits : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<known_bits>;

    /// `user_ids` and `modulation` are the spreader's. If `coded`, it feeds an encoder, which takes
    /// one bit from each user in turn.
    static sptr make(const code& code, const std::vector<int>& user_ids = {},
                     const std::string& modulation = "bpsk", bool coded = false);
};

} // namespace gr::ud_cdma

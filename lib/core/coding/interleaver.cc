// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/codec.h>

#include <algorithm>
#include <numeric>

namespace gr::ud_cdma {
namespace {

/// Output number `index`, from 0, of SplitMix64 with the seed 0. No two are equal.
uint64_t splitmix64(uint64_t index)
{
    uint64_t z = (index + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

} // namespace

// What is sent depends on this order, so it can never change.
std::vector<uint32_t> interleaver(size_t length, uint32_t user)
{
    std::vector<uint64_t> keys(in_range<size_t>("length", length, 1, codec::max_coded_bits));
    for (size_t bit = 0; bit < length; ++bit)
        keys[bit] = splitmix64(uint64_t(user) << 32 | bit);
    std::vector<uint32_t> order(length);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](size_t a, size_t b) { return keys[a] < keys[b]; });
    return order;
}

} // namespace gr::ud_cdma

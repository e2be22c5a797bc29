// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::ud_cdma {

/// Standard normal numbers, with tails out to 7.4 sigma. A seed gives one sequence, bit for bit,
/// on every SIMD target and however it is drawn. Streams of one seed are independent.
class UD_CDMA_API gaussian_noise
{
public:
    static constexpr size_t generators = 16;
    static constexpr size_t block_size = 1024;

    explicit gaussian_noise(uint64_t seed, uint64_t stream = 0);

    void fill(float* out, size_t count);

    /// out = in + deviation * noise. `out` may be `in`.
    void add(const float* in, float deviation, float* out, size_t count);

private:
    template <typename Use>
    void draw(size_t count, Use use);

    std::array<uint32_t, 4 * generators> d_state;
    std::array<float, block_size> d_block;
    size_t d_used = block_size;
};

} // namespace gr::ud_cdma

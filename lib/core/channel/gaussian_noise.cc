// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/noise_kernel.h"

#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <algorithm>
#include <random>

namespace gr::ud_cdma {

gaussian_noise::gaussian_noise(uint64_t seed, uint64_t stream)
{
    // The standard fixes seed_seq's algorithm, so a seed means the same everywhere.
    std::seed_seq{seed & 0xffffffff, seed >> 32, stream & 0xffffffff, stream >> 32}.generate(
        d_state.begin(), d_state.end());
}

template <typename Use>
void gaussian_noise::draw(size_t count, Use use)
{
    for (size_t done = 0; done < count;) {
        if (d_used == block_size) {
            draw_normals(d_state.data(), d_block.data());
            d_used = 0;
        }
        const size_t part = std::min(count - done, block_size - d_used);
        const float* noise = &d_block[d_used];
#pragma omp simd
        for (size_t i = 0; i < part; ++i)
            use(done + i, noise[i]);
        d_used += part;
        done += part;
    }
}

void gaussian_noise::fill(float* out, size_t count)
{
    draw(count, [=](size_t i, float noise) { out[i] = noise; });
}

void gaussian_noise::add(const float* in, float deviation, float* out, size_t count)
{
    draw(count, [=](size_t i, float noise) { out[i] = in[i] + deviation * noise; });
}

} // namespace gr::ud_cdma

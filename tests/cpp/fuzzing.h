// SPDX-License-Identifier: GPL-3.0-or-later
// What the parts of the fuzz target share.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <random>
#include <vector>

namespace gr::ud_cdma {

/// Hands out the fuzzer's bytes, round and round.
struct dice {
    const uint8_t* data;
    size_t size, used = 0;

    int below(int limit) { return size ? data[used++ % size] % limit : 0; }

    /// Mostly halves and whole numbers, which make ties; in the wild kinds, any float at all.
    std::vector<float> floats(size_t count)
    {
        const int wildness = std::array{0, 0, 4, 256}[below(4)];
        const float scale = std::array{0.5f, 0.037f, 1e4f, 1e-25f}[below(4)];
        std::vector<float> values(count);
        for (float& value : values) {
            value = (below(33) - 16) * scale;
            if (below(256) < wildness) {
                const uint32_t pattern = uint32_t(below(256)) << 24 | below(256) << 16;
                std::memcpy(&value, &pattern, sizeof value);
            }
        }
        return values;
    }

    /// Independent values, which the fuzzer's few bytes cannot be.
    std::vector<float> normals(size_t count, float deviation)
    {
        std::minstd_rand random(1 + below(256) + 256 * used);
        std::normal_distribution<float> normal;
        std::vector<float> values(count);
        std::generate(values.begin(), values.end(), [&] { return deviation * normal(random); });
        return values;
    }

    std::vector<uint8_t> bits(size_t count)
    {
        std::vector<uint8_t> signs;
        for (float value : normals(count, 1))
            signs.push_back(value > 0);
        return signs;
    }

    /// Puts what no radio should give in one of `count` values, or in all.
    void spoil(float* values, size_t count)
    {
        const float bad = std::array{NAN, INFINITY, -3e38f, 1e18f, 1e6f, 1e-42f, 0.f}[below(7)];
        if (below(2))
            std::fill_n(values, count, bad);
        else
            values[(below(256) + 256 * below(256)) % count] = bad;
    }
};

inline void require(bool promise, const char* what)
{
    if (!promise) {
        std::fprintf(stderr, "broken: %s\n", what);
        std::abort();
    }
}

inline bool all_finite(const std::vector<float>& values)
{
    return std::all_of(values.begin(), values.end(), [](float x) { return std::isfinite(x); });
}

void exercise_a_dense_batch(dice& pick);
void exercise_a_stream(dice& pick);
void exercise_rate_matching(dice& pick);

} // namespace gr::ud_cdma

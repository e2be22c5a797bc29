// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <mutex>
#include <vector>

namespace gr::ud_cdma {

/// The same 16 bits in both halves: x86 spreads 32 bits over a vector as it loads them, but not 16.
using twice_16_bits = uint32_t;

/// From -1 to 1, as Highway's MulFixedPoint15 takes it.
inline int16_t fixed_point(double value) { return int16_t(std::lround(value * INT16_MAX)); }

/// For an FFT whose size is an odd number times a power of 2. `Factor` is float or twice_16_bits.
template <typename Factor>
struct fft_tables {
    std::vector<Factor> turns;    ///< the real and the imaginary part of each exp(-2 pi j k / size)
    std::vector<uint32_t> places; ///< where each bin ends: without `odd`, k with its bits reversed
    size_t odd;

    explicit fft_tables(size_t size) : places(size), odd(size)
    {
        while (odd % 2 == 0)
            odd /= 2;
        const size_t rest = size / odd;
        std::vector<uint32_t> reversed(rest);
        for (size_t k = 1; k < rest; ++k)
            reversed[k] = (reversed[k / 2] + k % 2 * rest) / 2;
        for (size_t k = 0; k < size; ++k) {
            places[k] = k % odd * rest + reversed[k / odd];
            const double angle = -2 * M_PI * k / size;
            for (const double part : {std::cos(angle), std::sin(angle)}) {
                if constexpr (std::is_same_v<Factor, float>)
                    turns.push_back(part);
                else
                    turns.push_back(uint16_t(fixed_point(part)) * 0x10001u);
            }
        }
    }

    /// Made once for each size.
    static const fft_tables& of(size_t size)
    {
        static std::mutex mutex;
        static std::map<size_t, fft_tables> made;
        const std::lock_guard lock(mutex);
        return made.try_emplace(size, size).first->second;
    }
};

} // namespace gr::ud_cdma

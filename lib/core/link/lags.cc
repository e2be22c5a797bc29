// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/complex_math.h"
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/link_stages.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/lags.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

/// `left` and `weights` have three rows each: real parts, imaginary parts and powers. `sums` has
/// three rows of `lags`, to which this adds.
void add_lag_sums(const float* left, const float* weights, size_t row, size_t count, size_t lags,
                  float* sums)
{
    const CappedTag<float, lag_step / 2> d;
    const size_t lanes = Lanes(d);
    for (size_t lag = 0; lag < lags; lag += 2 * lanes) {
        // Two vectors of lags at a time, which hides the latency of each sum.
        const size_t next = lag + lanes;
        auto real = LoadU(d, sums + lag), next_real = LoadU(d, sums + next);
        auto imag = LoadU(d, sums + lags + lag), next_imag = LoadU(d, sums + lags + next);
        auto power = LoadU(d, sums + 2 * lags + lag), next_power = LoadU(d, sums + 2 * lags + next);
        for (size_t i = 0; i < count; ++i) {
            const auto x = Set(d, weights[i]), y = Set(d, weights[row + i]);
            const auto size = Set(d, weights[2 * row + i]);
            const auto add = [&](const float* at, auto& reals, auto& imags, auto& powers) HWY_ATTR {
                const auto a = LoadU(d, at), b = LoadU(d, at + row);
                reals = MulAdd(x, a, MulAdd(y, b, reals));
                imags = MulAdd(x, b, NegMulAdd(y, a, imags));
                powers = MulAdd(size, LoadU(d, at + 2 * row), powers);
            };
            add(left + lag + i, real, imag, power);
            add(left + next + i, next_real, next_imag, next_power);
        }
        StoreU(real, d, sums + lag), StoreU(next_real, d, sums + next);
        StoreU(imag, d, sums + lags + lag), StoreU(next_imag, d, sums + lags + next);
        StoreU(power, d, sums + 2 * lags + lag), StoreU(next_power, d, sums + 2 * lags + next);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(add_lag_sums);

void correlate_lags(const std::complex<float>* left, const std::complex<float>* chips,
                    const std::complex<float>* weighted, size_t count, size_t lags,
                    std::complex<float>* shares, float* variances)
{
    constexpr size_t piece = 512; // chips, whose rows stay in the cache for all the lags
    const size_t row = piece + lags;
    aligned_floats lefts(3 * row), weights(3 * row), sums(3 * lags);
    const auto split = [=](const std::complex<float>* values, size_t size, float scale,
                           float* rows) {
#pragma omp simd
        for (size_t i = 0; i < size; ++i) {
            const float real = values[i].real() * scale, imag = values[i].imag() * scale;
            rows[i] = real, rows[row + i] = imag, rows[2 * row + i] = real * real + imag * imag;
        }
    };
    const float scale = 1 / (inner(weighted, chips, count).real() + 1e-18f);
    for (size_t first = 0; first < count; first += piece) {
        const size_t size = std::min(piece, count - first);
        split(left + first, size + lags - 1, 1, lefts.data());
        split(weighted + first, size, scale, weights.data());
        HWY_DYNAMIC_DISPATCH(add_lag_sums)(lefts.data(), weights.data(), row, size, lags,
                                           sums.data());
    }
    for (size_t lag = 0; lag < lags; ++lag) {
        shares[lag] = {sums[lag], sums[lags + lag]};
        variances[lag] = sums[2 * lags + lag];
    }
}

} // namespace gr::ud_cdma
#endif

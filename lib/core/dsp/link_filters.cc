// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ud_cdma/link_kernels.h>

#include <algorithm>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/link_filters.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

void correlate_simd(const float* values, const float* taps, size_t tap_count, size_t stride,
                    float* out, size_t outputs)
{
    const ScalableTag<float> d;
    const size_t lanes = Lanes(d);
    size_t i = 0;
    for (; i + 4 * lanes <= outputs; i += 4 * lanes) {
        auto first = Zero(d), second = Zero(d), third = Zero(d), fourth = Zero(d);
        for (size_t k = 0; k < tap_count; ++k) {
            const auto tap = Set(d, taps[k]);
            const float* at = values + i + k * stride;
            first = MulAdd(tap, LoadU(d, at), first);
            second = MulAdd(tap, LoadU(d, at + lanes), second);
            third = MulAdd(tap, LoadU(d, at + 2 * lanes), third);
            fourth = MulAdd(tap, LoadU(d, at + 3 * lanes), fourth);
        }
        StoreU(first, d, out + i);
        StoreU(second, d, out + i + lanes);
        StoreU(third, d, out + i + 2 * lanes);
        StoreU(fourth, d, out + i + 3 * lanes);
    }
    for (; i < outputs; ++i) {
        float sum = 0;
        for (size_t k = 0; k < tap_count; ++k)
            sum += taps[k] * values[i + k * stride];
        out[i] = sum;
    }
}

/// `taps` holds each tap twice, for the real and the imaginary part.
HWY_INLINE std::complex<float> complex_dot(const float* pairs, const float* taps, size_t floats)
{
    const CappedTag<float, 8> d;
    const size_t lanes = Lanes(d);
    auto sum = Zero(d);
    size_t k = 0;
    for (; lanes > 1 && k + lanes <= floats; k += lanes)
        sum = MulAdd(LoadU(d, pairs + k), LoadU(d, taps + k), sum);
    float parts[8] = {};
    StoreU(sum, d, parts);
    float real = (parts[0] + parts[4]) + (parts[2] + parts[6]);
    float imag = (parts[1] + parts[5]) + (parts[3] + parts[7]);
    for (; k < floats; k += 2) {
        real += pairs[k] * taps[k];
        imag += pairs[k + 1] * taps[k];
    }
    return {real, imag};
}

void filter_at_simd(const filter_bank& doubled, const float* pairs, ptrdiff_t samples,
                    const double* instants, std::complex<float>* out, size_t outputs)
{
    const ptrdiff_t length = doubled.length, phases = doubled.phases;
    for (size_t i = 0; i < outputs; ++i) {
        // Shifted to be positive, so that the casts round down.
        const double shifted = instants[i] + length + 0.5 / phases;
        if (!(shifted > 0 && shifted < samples + 2 * length)) {
            out[i] = 0;
            continue;
        }
        const auto whole = static_cast<ptrdiff_t>(shifted);
        const auto phase = std::min(static_cast<ptrdiff_t>((shifted - whole) * phases), phases - 1);
        const ptrdiff_t first = whole - length - (length / 2 - 1);
        const ptrdiff_t from = std::max<ptrdiff_t>(0, -first);
        const ptrdiff_t to = std::min(length, samples - first);
        out[i] = from < to
                     ? complex_dot(pairs + 2 * (first + from),
                                   doubled.taps + 2 * (phase * length + from), 2 * (to - from))
                     : 0;
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(correlate_simd);
HWY_EXPORT(filter_at_simd);

void correlate(const float* values, const float* taps, size_t tap_count, size_t stride, float* out,
               size_t outputs)
{
    // A channel's taps span all delays that may be, and most at both ends are zero.
    while (tap_count && taps[tap_count - 1] == 0)
        --tap_count;
    for (; tap_count && *taps == 0; --tap_count)
        ++taps, values += stride;
    HWY_DYNAMIC_DISPATCH(correlate_simd)(values, taps, tap_count, stride, out, outputs);
}

void filter_at(const filter_bank& bank, const std::complex<float>* samples, size_t sample_count,
               const double* instants, std::complex<float>* out, size_t outputs)
{
    std::vector<float> taps(2 * bank.phases * bank.length);
    for (size_t k = 0; k < taps.size() / 2; ++k)
        taps[2 * k] = taps[2 * k + 1] = bank.taps[k];
    const filter_bank doubled{taps.data(), bank.phases, bank.length};
    const auto* pairs = reinterpret_cast<const float*>(samples);
    HWY_DYNAMIC_DISPATCH(filter_at_simd)(doubled, pairs, sample_count, instants, out, outputs);
}

} // namespace gr::ud_cdma
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/dense_rows.h"
#include "dsp/complex_math.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "model/dense_rows.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {

double energy_of_simd(const float* parts, size_t count)
{
    double sums[widest_vector] = {}; // one alone would wait for each of its own additions
    size_t at = 0;
    for (; at + widest_vector <= count; at += widest_vector) {
        __builtin_prefetch(parts + count + at, 0, 2); // the next symbol's
#pragma omp simd
        for (size_t i = 0; i < widest_vector; ++i)
            sums[i] += double(parts[at + i]) * parts[at + i];
    }
    for (; at < count; ++at)
        sums[0] += double(parts[at]) * parts[at];
    return std::accumulate(sums, sums + widest_vector, 0.0);
}

/// Writes the users from `first` on, as many as fill vectors of this size, and returns the next.
/// It is for a real code with a bit on each axis, and `q` is where the columns of Q start.
template <size_t Size>
HWY_INLINE size_t write_vectors(const float* entries, const float* gains, size_t first,
                                size_t users, size_t q, float weight, float* top, float* bottom)
{
    using namespace hwy::HWY_NAMESPACE;
    const CappedTag<float, Size> d;
    for (; first + Lanes(d) <= users; first += Lanes(d)) {
        Vec<decltype(d)> real, imaginary;
        LoadInterleaved2(d, gains + 2 * first, real, imaginary);
        real = Mul(Mul(real, Set(d, weight)), LoadU(d, entries + first));
        imaginary = Mul(Mul(imaginary, Set(d, weight)), LoadU(d, entries + first));
        StoreU(real, d, bottom + q + first);
        StoreU(Neg(imaginary), d, top + q + first);
        StoreU(imaginary, d, bottom + first);
        StoreU(real, d, top + first);
    }
    return first;
}

void write_dense_row_simd(const observation& system, size_t chip, const std::complex<float>* gains,
                          bool per_user, float weight, float* top, float* bottom)
{
    const code& pattern = *system.code;
    const size_t users = pattern.users(), axis_bits = 1 + system.paired;
    const size_t q = system.circular ? users * axis_bits : 0;
    size_t user = 0;
    if (!system.paired && per_user && !pattern.is_complex()) {
        const float *entries = pattern.real_row(chip),
                    *parts = reinterpret_cast<const float*>(gains);
        user = write_vectors<widest_vector>(entries, parts, user, users, q, weight, top, bottom);
        user = write_vectors<4>(entries, parts, user, users, q, weight, top, bottom);
    }
    for (; user < users; ++user) {
        std::complex<float> entry =
            times(pattern.entry(chip, user), gains[user * per_user] * weight);
        for (size_t column = user * axis_bits; column < (user + 1) * axis_bits; ++column) {
            // In this order, a part that has no place of its own is overwritten.
            bottom[q + column] = entry.real();
            top[q + column] = -entry.imag();
            bottom[column] = entry.imag();
            top[column] = entry.real();
            entry /= 2; // for an inner bit
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(energy_of_simd);
HWY_EXPORT(write_dense_row_simd);

double energy_of(const std::complex<float>* gains, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(energy_of_simd)(reinterpret_cast<const float*>(gains), 2 * count);
}

void write_dense_row(const observation& system, size_t chip, const std::complex<float>* gains,
                     bool per_user, float weight, float* top, float* bottom)
{
    HWY_DYNAMIC_DISPATCH(write_dense_row_simd)(system, chip, gains, per_user, weight, top, bottom);
}

} // namespace gr::ud_cdma
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/gram.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "search/gram.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Floats = CappedTag<float, widest_vector>;

/// Writes `Count` vectors of four rows of first' second, which keeps the multipliers busy.
template <size_t Count>
HWY_INLINE void multiply_tile(const float* first, const float* second, size_t rows, size_t stride,
                              size_t narrow, size_t height, float* product)
{
    const Floats d;
    Vec<Floats> sums[4][Count];
    std::fill_n(&sums[0][0], 4 * Count, Zero(d));
    for (; rows--; first += stride, second += narrow)
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; ++i)
            for (size_t n = 0; n < Count; ++n)
                sums[i][n] = MulAdd(Set(d, first[i]), LoadU(d, second + n * Lanes(d)), sums[i][n]);
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i)
        for (size_t n = 0; n < Count; ++n)
            if (i < height)
                Store(sums[i][n], d, product + i * narrow + n * Lanes(d));
}

/// Writes first' second, for `size` columns. Only the rows of `first` are `stride` apart.
HWY_NOINLINE void multiply(const float* first, const float* second, size_t rows, size_t stride,
                           size_t size, float* product)
{
    const size_t lanes = Lanes(Floats()), narrow = padded(size);
    for (size_t top = 0; top < size; top += 4, product += 4 * narrow) {
        size_t at = 0;
        for (; at + 2 * lanes < size; at += 3 * lanes)
            multiply_tile<3>(first + top, second + at, rows, stride, narrow, size - top,
                             product + at);
        if (at + lanes < size)
            multiply_tile<2>(first + top, second + at, rows, stride, narrow, size - top,
                             product + at);
        else if (at < size)
            multiply_tile<1>(first + top, second + at, rows, stride, narrow, size - top,
                             product + at);
    }
}

/// A circular matrix [I Q] has the Gram matrix [S K; -K S], with S symmetric and K skew. So one
/// product of a quarter of the size, I'(I + Q) = S + K, gives it all.
void form_gram_simd(const float* matrix, size_t rows, size_t columns, bool circular,
                    aligned_floats& scratch, float* gram)
{
    const Floats d;
    const size_t stride = padded(columns), half = columns / 2, narrow = padded(half);
    if (!circular)
        return multiply(matrix, matrix, rows, stride, columns, gram);
    scratch.resize((rows + half) * narrow);
    float *sums = scratch.data(), *product = sums + rows * narrow;
    for (size_t row = 0; row < rows; ++row) {
        const float* own = matrix + row * stride;
        for (size_t at = 0; at < half; at += Lanes(d)) {
            Store(Add(LoadU(d, own + at), LoadU(d, own + half + at)), d, sums + row * narrow + at);
        }
    }
    multiply(matrix, sums, rows, stride, half, product);
    for (size_t row = 0; row < half; ++row) {
        float *upper = gram + row * stride, *lower = upper + half * stride;
#pragma omp simd
        for (size_t column = 0; column < half; ++column) {
            const float own = product[row * narrow + column];
            const float skew = (own - product[column * narrow + row]) / 2;
            upper[column] = lower[half + column] = own - skew;
            upper[half + column] = skew, lower[column] = -skew;
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(form_gram_simd);

void form_gram(const float* matrix, size_t rows, size_t columns, bool circular,
               aligned_floats& scratch, float* gram)
{
    HWY_DYNAMIC_DISPATCH(form_gram_simd)(matrix, rows, columns, circular, scratch, gram);
}

} // namespace gr::ud_cdma
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/vector_kernels.h"

#include <gnuradio/ud_cdma/receiver_kernels.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

/// Subtracts the earlier rows of `matrix`, from `first` on and times their `weights`, from row
/// `row`, in the `widest_vector` columns from `matrix` on.
HWY_INLINE void eliminate(double* matrix, size_t width, const double* weights, size_t first,
                          size_t row)
{
    const CappedTag<double, widest_vector / 2> d;
    const size_t lanes = Lanes(d);
    for (double* column = matrix; column < matrix + widest_vector; column += 2 * lanes) {
        double* own = column + row * width;
        auto left = Load(d, own), right = Load(d, own + lanes);
        for (size_t j = first; j < row; ++j) {
            const auto weight = Set(d, weights[j]);
            left = NegMulAdd(weight, Load(d, column + j * width), left);
            right = NegMulAdd(weight, Load(d, column + j * width + lanes), right);
        }
        Store(left, d, own);
        Store(right, d, own + lanes);
    }
}

/// Gaussian elimination takes [L L' | I] to [L' | L^-1]. `weights` has room for a column.
void factor_and_invert(double* upper, double* inverse, size_t size, double* weights)
{
    const size_t width = padded(size);
    for (size_t row = 0; row < size; ++row) {
        for (size_t j = 0; j < row; ++j)
            weights[j] = upper[j * width + row];
        for (size_t at = row / widest_vector * widest_vector; at < width; at += widest_vector)
            eliminate(upper + at, width, weights, 0, row);
        for (size_t at = 0; at < row; at += widest_vector)
            eliminate(inverse + at, width, weights, at, row);
        // Only rounding takes a pivot under 1.
        const double scale = 1 / std::sqrt(std::max(upper[row * width + row], 1.0));
#pragma omp simd
        for (size_t i = row * width; i < (row + 1) * width; ++i) {
            upper[i] *= scale;
            inverse[i] *= scale;
        }
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(factor_and_invert);

void whitening_filter(const double* gram, size_t size, double* filter)
{
    const size_t width = padded(size);
    std::vector<double, vector_aligned<double>> room((2 * size + 1) * width);
    double *upper = room.data(), *inverse = upper + size * width;
    for (size_t row = 0; row < size; ++row) {
        std::copy(gram + row * size + row, gram + (row + 1) * size, upper + row * width + row);
        upper[row * width + row] += 1;
        inverse[row * width + row] = 1;
    }
    HWY_DYNAMIC_DISPATCH(factor_and_invert)(upper, inverse, size, inverse + size * width);
    for (size_t row = 0; row < size; ++row)
        std::copy_n(inverse + row * width, size, filter + row * size);
}

void subtract_windows(const double* windows, const int64_t* starts, size_t count, size_t width,
                      double* values)
{
    for (size_t window = 0; window < count; ++window, windows += width) {
        double* own = values + starts[window];
#pragma omp simd
        for (size_t i = 0; i < width; ++i)
            own[i] -= windows[i];
    }
}

} // namespace gr::ud_cdma
#endif

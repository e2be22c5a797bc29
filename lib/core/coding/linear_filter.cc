// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/linear_filter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/linear_filter.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

constexpr size_t double_lanes = widest_vector / 2;

/// sum += weight * term, from the vector that holds `first` up to `end`.
HWY_INLINE void add_scaled(double* sum, double weight, const double* term, size_t first, size_t end)
{
    const CappedTag<double, double_lanes> d;
    const auto weights = Set(d, weight);
    for (size_t i = first / double_lanes * double_lanes; i < end; i += Lanes(d))
        Store(MulAdd(weights, Load(d, term + i), Load(d, sum + i)), d, sum + i);
}

/// Takes rows of [noise_var I | A] to [I | (A V A' + noise_var I)^-1 A], by Gauss and Jordan. The
/// matrix is positive definite, so the pivots need no search.
void solve_simd(const double* columns, const double* variances, size_t rows, size_t unknowns,
                double* system)
{
    const size_t left = padded(rows), end = left + unknowns, width = padded(end);
    for (size_t k = 0; k < unknowns; ++k, columns += left)
        for (size_t row = 0; row < rows; ++row)
            add_scaled(system + row * width, variances[k] * columns[row], columns, 0, rows);
    for (size_t pivot = 0; pivot < rows; ++pivot) {
        double* own = system + pivot * width;
        const double inverse = 1 / own[pivot];
#pragma omp simd
        for (size_t i = 0; i < width; ++i)
            own[i] *= inverse;
        for (double* other = system; other < system + rows * width; other += width)
            if (other != own)
                add_scaled(other, -other[pivot], own, pivot, end);
    }
}

/// For each of `batch` symbols, sums = its `rows` weights times `matrix`, whose rows are `count`
/// long, a padded number. The symbols share each load of the matrix.
void multiply_simd(const float* weights, size_t stride, const float* matrix, size_t rows,
                   size_t count, float* sums)
{
    constexpr size_t batch = linear_filter::batch;
    const CappedTag<float, widest_vector> d;
    for (size_t i = 0; i < count; i += Lanes(d)) {
        Vec<decltype(d)> own[batch];
        for (auto& sum : own)
            sum = Zero(d);
        for (size_t row = 0; row < rows; ++row) {
            const auto entries = Load(d, matrix + row * count + i);
            for (size_t s = 0; s < batch; ++s)
                own[s] = MulAdd(Set(d, weights[s * stride + row]), entries, own[s]);
        }
        for (size_t s = 0; s < batch; ++s)
            Store(own[s], d, sums + s * count + i);
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(solve_simd);
HWY_EXPORT(multiply_simd);

void linear_filter::resize(size_t rows, size_t unknowns)
{
    d_rows = rows;
    d_unknowns = unknowns;
    d_columns.assign(unknowns * padded(rows), 0);
    d_filter.resize(rows * padded(unknowns));
    d_precisions.resize(unknowns);
    d_last_means.resize(batch * unknowns);
    d_residuals.resize(batch * padded(rows));
    d_outputs.resize(batch * padded(unknowns));
}

// Double precision, since 1 - v q is as small as the noise when the others are cancelled.
void linear_filter::solve(const double* variances, double noise_var)
{
    const size_t left = padded(d_rows), width = padded(left + d_unknowns);
    d_wide_columns.assign(d_columns.begin(), d_columns.end());
    d_system.assign(d_rows * width, 0);
    for (size_t row = 0; row < d_rows; ++row) {
        d_system[row * width + row] = noise_var;
        for (size_t k = 0; k < d_unknowns; ++k)
            d_system[row * width + left + k] = column(k)[row];
    }
    HWY_DYNAMIC_DISPATCH(solve_simd)
    (d_wide_columns.data(), variances, d_rows, d_unknowns, d_system.data());

    for (size_t k = 0; k < d_unknowns; ++k) {
        const double* filter = &d_system[left + k];
        double q = 0;
        for (size_t row = 0; row < d_rows; ++row)
            q += column(k)[row] * filter[row * width];
        const double unbias = 1 / std::max(1 - variances[k] * q, loop_tuning::least_bias);
        d_precisions[k] = std::max(q, 0.0) * unbias;
        for (size_t row = 0; row < d_rows; ++row)
            d_filter[row * padded(d_unknowns) + k] = filter[row * width] * unbias;
    }
}

void linear_filter::apply(const float* chips, float scale, size_t symbols, const float* means,
                          float* evidence, float* precisions)
{
    const auto multiply = HWY_DYNAMIC_DISPATCH(multiply_simd);
    const size_t height = padded(d_rows), width = padded(d_unknowns);
    for (size_t first = 0; first < symbols; first += batch) {
        const size_t count = std::min(batch, symbols - first);
        const float* own = means + first * d_unknowns;
        if (count < batch) {
            std::copy_n(own, count * d_unknowns, d_last_means.begin());
            own = d_last_means.data();
        }
        // The residual is found with the opposite sign, A means - y.
        multiply(own, d_unknowns, d_columns.data(), d_unknowns, height, d_residuals.data());
        for (size_t s = 0; s < count; ++s, chips += d_rows)
#pragma omp simd
            for (size_t row = 0; row < d_rows; ++row)
                d_residuals[s * height + row] -= scale * chips[row];
        multiply(d_residuals.data(), height, d_filter.data(), d_rows, width, d_outputs.data());
        for (size_t s = 0; s < count; ++s) {
            const size_t at = (first + s) * d_unknowns;
#pragma omp simd
            for (size_t k = 0; k < d_unknowns; ++k) {
                evidence[at + k] = d_precisions[k] * means[at + k] - d_outputs[s * width + k];
                precisions[at + k] = d_precisions[k];
            }
        }
    }
}

} // namespace gr::ud_cdma
#endif

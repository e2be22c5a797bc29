// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/linear_filter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/linear_filter.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

constexpr size_t batch = linear_filter::batch;

/// `batch` rows of a product: sums[s][i] is the sum over j of weights[s][j] * matrix[j][i], for so
/// many j, and i from `first` up to `end`. The rows of `matrix` and `sums` are `width` long.
template <typename Real>
HWY_INLINE void product(const Real* weights, size_t stride, const Real* matrix, size_t terms,
                        size_t first, size_t end, size_t width, Real* sums)
{
    const CappedTag<Real, widest_vector * sizeof(float) / sizeof(Real)> d;
    for (size_t i = first; i < end; i += Lanes(d)) {
        Vec<decltype(d)> own[batch];
        HWY_UNROLL(8)
        for (auto& sum : own)
            sum = Zero(d);
        for (size_t j = 0; j < terms; ++j) {
            const auto entries = Load(d, matrix + j * width + i);
            HWY_UNROLL(8)
            for (size_t s = 0; s < batch; ++s)
                own[s] = MulAdd(Set(d, weights[s * stride + j]), entries, own[s]);
        }
        HWY_UNROLL(8)
        for (size_t s = 0; s < batch; ++s)
            Store(own[s], d, sums + s * width + i);
    }
}

void multiply_simd(const float* weights, size_t stride, const float* matrix, size_t terms,
                   size_t width, float* sums)
{
    product(weights, stride, matrix, terms, 0, width, width, sums);
}

/// sum += weight * term, from the vector that holds `first` up to `end`.
HWY_INLINE void add_scaled(double* sum, double weight, const double* term, size_t first, size_t end)
{
    const CappedTag<double, batch> d;
    const auto weights = Set(d, weight);
    for (size_t i = first / batch * batch; i < end; i += Lanes(d))
        Store(MulAdd(weights, Load(d, term + i), Load(d, sum + i)), d, sum + i);
}

/// Finds the lower triangle M with M' M = (C + noise_var I)^-1. It uses up C's upper triangle.
HWY_INLINE void invert_root(double* covariance, double noise_var, size_t size, double* root)
{
    std::fill_n(root, size * size, 0);
    for (size_t pivot = 0; pivot < size; ++pivot) {
        const double* own = covariance + pivot * size;
        const double inverse = 1 / (std::max(own[pivot], 0.0) + noise_var);
        root[pivot * size + pivot] = 1;
        for (size_t row = pivot + 1; row < size; ++row) {
            add_scaled(covariance + row * size, -own[row] * inverse, own, row, size);
            add_scaled(root + row * size, -own[row] * inverse, root + pivot * size, 0, pivot + 1);
        }
        for (size_t i = 0; i <= pivot; ++i)
            root[pivot * size + i] *= std::sqrt(inverse);
    }
}

/// F = M' M A and q = |M a|^2, in double precision, since 1 - v q is as small as the noise when
/// the others are cancelled. It writes F / (1 - v q) and q / (1 - v q).
void solve_simd(const float* columns, size_t rows, size_t unknowns, const double* variances,
                double noise_var, aligned_doubles& scratch, float* filter, float* precisions)
{
    const size_t size = (rows + batch - 1) / batch * batch, width = padded(unknowns);
    scratch.resize(2 * size * (width + size) + width);
    double *matrix = scratch.data(), *weighted = matrix + size * width; // A, and V A'
    double *covariance = weighted + size * width, *root = covariance + size * size;
    double* q = root + size * size;
    for (size_t k = 0; k < unknowns; ++k, columns += padded(rows)) {
#pragma omp simd
        for (size_t row = 0; row < size; ++row)
            weighted[k * size + row] = variances[k] * columns[row];
        for (size_t row = 0; row < size; ++row)
            matrix[row * width + k] = columns[row];
    }
    for (size_t row = 0; row < size; ++row)
        std::fill(matrix + row * width + unknowns, matrix + (row + 1) * width, 0);
    for (size_t row = 0; row < size; row += batch)
        product(matrix + row * width, width, weighted, unknowns, row, size, size,
                covariance + row * size);
    invert_root(covariance, noise_var, size, root);

    double *whitened = weighted, *transposed = covariance; // M A, and M'
    for (size_t row = 0; row < size; row += batch)
        product(root + row * size, size, matrix, row + batch, 0, unknowns, width,
                whitened + row * width);
    std::fill_n(q, width, 0);
    for (size_t row = 0; row < size; ++row) {
#pragma omp simd
        for (size_t k = 0; k < unknowns; ++k)
            q[k] += whitened[row * width + k] * whitened[row * width + k];
        for (size_t i = 0; i < size; ++i)
            transposed[i * size + row] = root[row * size + i];
    }
    for (size_t row = 0; row < size; row += batch)
        product(transposed + row * size + row, size, whitened + row * width, size - row, 0,
                unknowns, width, matrix + row * width);

    double* unbias = whitened;
    for (size_t k = 0; k < unknowns; ++k) {
        unbias[k] = 1 / std::max(1 - variances[k] * q[k], loop_tuning::least_bias);
        precisions[k] = q[k] * unbias[k];
    }
    for (size_t row = 0; row < rows; ++row)
#pragma omp simd
        for (size_t k = 0; k < unknowns; ++k)
            filter[row * width + k] = matrix[row * width + k] * unbias[k];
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

void linear_filter::solve(const double* variances, double noise_var)
{
    HWY_DYNAMIC_DISPATCH(solve_simd)
    (d_columns.data(), d_rows, d_unknowns, variances, noise_var, d_scratch, d_filter.data(),
     d_precisions.data());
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

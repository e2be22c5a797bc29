// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/linear_filter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "filter/linear_filter.cc"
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

/// Finds the lower triangle M with M' M = (C + diag(loads))^-1. It uses up C's upper triangle.
HWY_INLINE void invert_root(double* covariance, const double* loads, size_t size, double* root)
{
    std::fill_n(root, size * size, 0);
    for (size_t pivot = 0; pivot < size; ++pivot) {
        const double* own = covariance + pivot * size;
        const double inverse = 1 / (std::max(own[pivot], 0.0) + loads[pivot]);
        root[pivot * size + pivot] = 1;
        for (size_t row = pivot + 1; row < size; ++row) {
            add_scaled(covariance + row * size, -own[row] * inverse, own, row, size);
            add_scaled(root + row * size, -own[row] * inverse, root + pivot * size, 0, pivot + 1);
        }
        for (size_t i = 0; i <= pivot; ++i)
            root[pivot * size + i] *= std::sqrt(inverse);
    }
}

/// Finds (X W X' + diag(loads))^-1 X as M' M X. The caller writes X, W X' and the loads.
struct loaded_inverse {
    loaded_inverse(size_t rows, size_t columns, aligned_doubles& scratch)
        : columns(columns), size((rows + batch - 1) / batch * batch), width(padded(columns))
    {
        scratch.resize(2 * size * (width + size) + size);
        matrix = scratch.data();
        weighted = whitened = matrix + size * width;
        root = weighted + size * width;
        square = root + size * size;
        loads = square + size * size;
        for (size_t row = 0; row < size; ++row)
            std::fill(matrix + row * width + (row < rows ? columns : 0), matrix + (row + 1) * width,
                      0);
        for (size_t column = 0; column < columns; ++column)
            std::fill(weighted + column * size + rows, weighted + (column + 1) * size, 0);
        std::fill_n(loads, size, 1);
    }

    /// Leaves the result in `matrix`, M X in `whitened`, and M' in `square`.
    HWY_NOINLINE void find()
    {
        for (size_t row = 0; row < size; row += batch)
            product(matrix + row * width, width, weighted, columns, row, size, size,
                    square + row * size);
        invert_root(square, loads, size, root);
        for (size_t row = 0; row < size; row += batch)
            product(root + row * size, size, matrix, row + batch, 0, columns, width,
                    whitened + row * width);
        for (size_t row = 0; row < size; ++row)
            for (size_t i = 0; i < size; ++i)
                square[i * size + row] = root[row * size + i];
        for (size_t row = 0; row < size; row += batch)
            product(square + row * size + row, size, whitened + row * width, size - row, 0, columns,
                    width, matrix + row * width);
    }

    const size_t columns, size, width; // the last two are padded
    double *matrix, *weighted, *whitened, *root, *square, *loads;
};

/// F = (A V A' + noise_var I)^-1 A and q = a' f, in double precision, since 1 - v q is as small as
/// the noise when the others are cancelled. It writes F / (1 - v q) and q / (1 - v q).
void design_by_rows(const float* columns, size_t rows, size_t unknowns, const double* variances,
                    double noise_var, aligned_doubles& scratch, float* filter, float* precisions)
{
    loaded_inverse inverse(rows, unknowns, scratch);
    const size_t size = inverse.size, width = inverse.width;
    for (size_t k = 0; k < unknowns; ++k, columns += padded(rows)) {
#pragma omp simd
        for (size_t row = 0; row < size; ++row)
            inverse.weighted[k * size + row] = variances[k] * columns[row];
        for (size_t row = 0; row < rows; ++row)
            inverse.matrix[row * width + k] = columns[row];
    }
    std::fill_n(inverse.loads, rows, noise_var);
    inverse.find();

    double* const q = inverse.whitened; // which takes the place of the first row
    for (size_t row = 0; row < rows; ++row) {
        const double* own = inverse.whitened + row * width;
#pragma omp simd
        for (size_t k = 0; k < unknowns; ++k)
            q[k] = own[k] * own[k] + (row ? q[k] : 0);
    }
    double* const unbias = q + width;
    for (size_t k = 0; k < unknowns; ++k) {
        unbias[k] = 1 / std::max(1 - variances[k] * q[k], loop_tuning::least_bias);
        precisions[k] = q[k] * unbias[k];
    }
    for (size_t row = 0; row < rows; ++row)
#pragma omp simd
        for (size_t k = 0; k < unknowns; ++k)
            filter[row * width + k] = inverse.matrix[row * width + k] * unbias[k];
}

/// The same from N = (A'A + noise_var / V)^-1: then F' is N A' / V, and 1 - v q is
/// noise_var N_kk / v.
void design_by_unknowns(const float* columns, size_t rows, size_t unknowns, const double* variances,
                        double noise_var, aligned_doubles& scratch, float* filter,
                        float* precisions)
{
    loaded_inverse inverse(unknowns, rows, scratch);
    const size_t size = inverse.size, width = inverse.width;
    std::copy_n(columns, unknowns * width, inverse.matrix);
    for (size_t k = 0; k < unknowns; ++k) {
        for (size_t row = 0; row < rows; ++row)
            inverse.weighted[row * size + k] = columns[k * width + row];
        inverse.loads[k] = noise_var / variances[k];
    }
    inverse.find();

    for (size_t k = 0; k < unknowns; ++k) {
        const double *own = inverse.matrix + k * width, *root = inverse.square + k * size;
        const double unbias = 1 / (noise_var * std::inner_product(root, root + size, root, 0.0));
        precisions[k] = unbias * std::inner_product(own, own + rows, columns + k * width, 0.0);
        for (size_t row = 0; row < rows; ++row)
            filter[row * padded(unknowns) + k] = own[row] * unbias;
    }
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(design_by_rows);
HWY_EXPORT(design_by_unknowns);
HWY_EXPORT(multiply_simd);

void linear_filter::write_columns(const linear_system& system, size_t symbol, float scale)
{
    const code& code = system.code;
    const gain_reader gains = system.gains();
    const size_t height = padded(d_rows), parts = 1 + system.input.complex_chips;
    const float unit = scale / std::sqrt(float(system.axes));
    d_columns.assign(d_unknowns * height, 0);
    for (int user = 0; user < code.users(); ++user) {
        float* const column = &d_columns[user * system.axes * height];
        for (size_t antenna = 0, row = 0; row < d_rows; ++antenna) {
            for (int chip = 0; chip < code.chips(); ++chip, row += parts) {
                const auto gain = unit * gains(symbol, antenna, chip, user);
                const auto entry = code.is_complex() ? gain * code.entry(chip, user)
                                                     : gain * code.real_row(chip)[user];
                column[row + parts - 1] = entry.imag();
                column[row] = entry.real();
            }
        }
        for (size_t row = 0; system.axes == 2 && row < d_rows; row += 2) { // Q is j times I
            column[height + row] = -column[row + 1];
            column[height + row + 1] = column[row];
        }
    }
}

void linear_filter::design(const linear_system& system, size_t symbol, float scale,
                           const float* variances)
{
    d_rows = system.rows();
    d_unknowns = system.unknowns();
    d_filter.resize(d_rows * padded(d_unknowns));
    d_precisions.resize(d_unknowns);
    d_last_means.resize(batch * d_unknowns);
    d_residuals.resize(batch * padded(d_rows));
    d_outputs.resize(batch * padded(d_unknowns));
    d_variances.assign(d_unknowns, 1);
    for (size_t k = 0; variances && k < d_unknowns; ++k)
        d_variances[k] = std::max(variances[k], estimates::least_variance);
    write_columns(system, symbol, scale);
    const auto find = d_rows <= d_unknowns ? HWY_DYNAMIC_DISPATCH(design_by_rows)
                                           : HWY_DYNAMIC_DISPATCH(design_by_unknowns);
    find(d_columns.data(), d_rows, d_unknowns, d_variances.data(),
         std::clamp(system.noise_var * scale * scale, system.least_noise,
                    loop_tuning::most_variance),
         d_scratch, d_filter.data(), d_precisions.data());
}

void linear_filter::apply(const float* chips, float scale, size_t symbols, const float* means,
                          float* evidence, float* precisions)
{
    const auto multiply = HWY_DYNAMIC_DISPATCH(multiply_simd);
    const size_t height = padded(d_rows), width = padded(d_unknowns);
    for (size_t first = 0; first < symbols; first += batch) {
        const size_t count = std::min(batch, symbols - first);
        const float* own = means ? means + first * d_unknowns : d_last_means.data();
        if (!means) {
            std::fill(d_last_means.begin(), d_last_means.end(), 0);
        } else if (count < batch) {
            std::copy_n(own, count * d_unknowns, d_last_means.begin());
            own = d_last_means.data();
        }
        // The residual is found with the opposite sign, A means - y.
        multiply(own, d_unknowns, d_columns.data(), means ? d_unknowns : 0, height,
                 d_residuals.data());
        for (size_t s = 0; s < count; ++s, chips += d_rows)
#pragma omp simd
            for (size_t row = 0; row < d_rows; ++row)
                d_residuals[s * height + row] -= scale * chips[row];
        multiply(d_residuals.data(), height, d_filter.data(), d_rows, width, d_outputs.data());
        for (size_t s = 0; s < count; ++s) {
            const size_t at = (first + s) * d_unknowns;
#pragma omp simd
            for (size_t k = 0; k < d_unknowns; ++k) {
                evidence[at + k] =
                    d_precisions[k] * own[s * d_unknowns + k] - d_outputs[s * width + k];
                precisions[at + k] = d_precisions[k];
            }
        }
    }
}

} // namespace gr::ud_cdma
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"

namespace gr::ud_cdma {

using aligned_doubles = std::vector<double, vector_aligned<double>>;

/// Estimates each unknown of y = A x + n, taking the others to be Gaussian.
class linear_filter
{
public:
    /// Symbols that are filtered together: enough sums to hide each one's latency.
    static constexpr size_t batch = 8;

    void resize(size_t rows, size_t unknowns);

    /// A's entries for this unknown, to be written before `solve`.
    float* column(size_t unknown) { return &d_columns[unknown * padded(d_rows)]; }

    /// Finds the filter for these variances of the unknowns.
    void solve(const double* variances, double noise_var);

    /// For each symbol, y is `scale` times its chips. With r the estimate of an unknown and tau the
    /// variance of its error, `evidence` gets r / tau, and `precisions` 1 / tau.
    void apply(const float* chips, float scale, size_t symbols, const float* means, float* evidence,
               float* precisions);

private:
    size_t d_rows = 0, d_unknowns = 0;
    aligned_floats d_columns, d_filter; // [unknown][row] and [row][unknown], padded
    aligned_floats d_precisions;
    aligned_floats d_last_means, d_residuals, d_outputs; // for each symbol of a batch
    aligned_doubles d_scratch;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter/linear_system.h"

namespace gr::ud_cdma {

/// One filter for any number of symbols. It is designed in double precision, in the smaller of the
/// system's two dimensions, with the SIMD lanes along the matrix.
class linear_filter
{
public:
    /// Symbols that are filtered together: enough sums to hide each one's latency.
    static constexpr size_t batch = 8;

    /// For this symbol's gains and `scale`, and a variance for each unknown; null if all are 1.
    void design(const linear_system& system, size_t symbol, float scale, const float* variances);

    /// For each symbol, y is `scale` times its chips. The rest is as in `estimates`.
    void apply(const float* chips, float scale, size_t symbols, const float* means, float* evidence,
               float* precisions);

private:
    void write_columns(const linear_system& system, size_t symbol, float scale);

    size_t d_rows = 0, d_unknowns = 0;
    aligned_floats d_columns, d_filter; // [unknown][row] and [row][unknown], padded
    aligned_floats d_precisions;
    aligned_floats d_last_means, d_residuals, d_outputs; // for each symbol of a batch
    aligned_doubles d_variances, d_scratch;
};

} // namespace gr::ud_cdma

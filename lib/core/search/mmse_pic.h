// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/search.h"

namespace gr::ud_cdma {

/// One pass of soft cancellation: takes out what the priors expect of the other users, treats the
/// rest as Gaussian noise, and filters. A *source* is one axis of one user.
class mmse_pic : public soft_search
{
public:
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    void load(const observation& symbol);
    void design(const std::vector<double>& variances, double noise_var);

    uint64_t d_channel_id = -1;
    double d_noise_var = 0;
    size_t d_sources = 0, d_rows = 0; // no more rows than sources
    aligned_floats d_matrix;
    std::vector<double> d_columns;  // [source][row]
    std::vector<double> d_gram;     // its Cholesky factor, if that stands in for a taller matrix
    std::vector<double> d_whitener; // the Cholesky factor of the chips' covariance
    std::vector<double> d_filters;  // the columns, whitened
};

} // namespace gr::ud_cdma

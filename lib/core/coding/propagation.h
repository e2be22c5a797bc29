// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter/linear_system.h"

namespace gr::ud_cdma {

/// The loop's linear detector: expectation propagation. coding/propagation.py has the equations.
///
/// Its unknowns are the users' amplitudes on each axis. Symbols in a row that have the same gains
/// share one variance for each unknown, and so one filter.
class propagation
{
public:
    propagation(const code& code, const modulation& points, size_t symbols);

    /// Writes extrinsic LLRs. The frame's priors are the decoders' answer to the last, or null at
    /// first. Returns how many symbols were unusable.
    size_t detect(const received& frame, double noise_var, float* llrs);

private:
    using run = std::pair<size_t, size_t>; // its first symbol, and its end

    static std::vector<run> find_runs(const linear_system& system);
    void learn(const float* priors);
    size_t estimate(const linear_system& system);
    void repeat_variances(run own);
    void pool(std::vector<float>& values, run own) const;

    const code d_code;
    const modulation d_points;
    const size_t d_unknowns;
    std::vector<run> d_runs;
    // The rest is [symbol][unknown]. A run's variances are those of its first symbol.
    std::vector<float> d_means, d_variances;     // what the filter is told
    std::vector<float> d_evidence, d_precisions; // what it finds: r / tau and 1 / tau
    std::vector<float> d_expected, d_spreads;    // the posterior means and variances
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/propagation.h"
#include "filter/amplitudes.h"
#include "filter/symbol_filters.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <utility>

namespace gr::ud_cdma {
namespace {

// In single precision, for the vector loops.
constexpr float damping = loop_tuning::damping, max_shrink = loop_tuning::max_shrink,
                least_variance = loop_tuning::least_variance, max_mean = loop_tuning::max_mean;

/// One filter for all costs about as much as so many in lanes, on 8x13 and 16x33.
constexpr size_t shared_run = 8;

} // namespace

propagation::propagation(const code& code, const modulation& points, size_t symbols)
    : d_code(code), d_points(points), d_unknowns(code.users() * points.axes),
      d_means(symbols * d_unknowns), d_variances(d_means), d_evidence(d_means),
      d_precisions(d_means), d_expected(d_means), d_spreads(d_means)
{
}

size_t propagation::detect(const received& frame, double noise_var, float* llrs)
{
    const float* priors = frame.priors;
    if (priors) {
        learn(priors);
    } else {
        std::fill(d_means.begin(), d_means.end(), 0);
        std::fill(d_variances.begin(), d_variances.end(), 1);
    }
    const linear_system system{d_code, d_points.axes, frame, noise_var, least_variance, huge_chip};
    find_runs(system);
    const size_t invalid = estimate(system);
    bit_llrs({d_points.axis_bits, d_means.size(), d_evidence.data(), d_precisions.data(), priors},
             llrs);
    return invalid;
}

/// A run's symbols have the same gains, and are all usable or all not.
void propagation::find_runs(const linear_system& system)
{
    d_run_ends.clear();
    for (size_t first = 0, end = 1; first < system.input.symbols; first = end++) {
        const auto goes_on = [&] {
            return end < system.input.symbols && system.same_gains(first, end);
        };
        if (goes_on()) {
            const float scale = system.scale(first);
            const bool is_usable = system.is_usable(first, scale);
            while (goes_on() && system.is_usable(end, scale) == is_usable)
                ++end;
        }
        d_run_ends.push_back(end);
    }
}

void propagation::learn(const float* priors)
{
    moments({d_points.axis_bits, d_means.size(), d_evidence.data(), d_precisions.data(), priors},
            d_expected.data(), d_spreads.data());
    std::vector<float> growth(d_unknowns);
    size_t first = 0;
    for (size_t end : d_run_ends) {
        pool(d_spreads, first, end);
        float* const spread = &d_spreads[first * d_unknowns];
        const float* const precisions = &d_precisions[first * d_unknowns];
#pragma omp simd
        for (size_t k = 0; k < d_unknowns; ++k) {
            const float least = std::max(spread[k], least_variance);
            spread[k] = std::min(least, max_shrink / std::abs(precisions[k]));
            growth[k] = 1 / (1 - spread[k] * precisions[k]);
        }
        for (; first < end; ++first) {
#pragma omp simd
            for (size_t k = 0; k < d_unknowns; ++k) {
                const size_t i = first * d_unknowns + k;
                const float mean = (d_expected[i] - spread[k] * d_evidence[i]) * growth[k];
                d_means[i] +=
                    damping * (std::min(std::max(mean, -max_mean), max_mean) - d_means[i]);
                d_variances[i] += damping * (spread[k] * growth[k] - d_variances[i]);
            }
        }
    }
}

size_t propagation::estimate(const linear_system& system)
{
    static thread_local symbol_filters filters; // megabytes for a long code, and only scratch
    const estimates values{d_means.data(), d_variances.data(), d_evidence.data(),
                           d_precisions.data()};
    const size_t least_shared = lane_filters::takes(system) ? shared_run : 1;
    std::vector<uint32_t> singles;
    size_t first = 0, invalid = 0;
    for (size_t end : d_run_ends) {
        pool(d_variances, first, end);
        for (size_t symbol = first + 1; symbol < end; ++symbol)
            std::copy_n(&d_variances[first * d_unknowns], d_unknowns,
                        &d_variances[symbol * d_unknowns]);
        if (end - first < least_shared)
            for (size_t symbol = first; symbol < end; ++symbol)
                singles.push_back(symbol);
        else if (!filters.estimate_run(system, first, end, values))
            invalid += end - first;
        first = end;
    }
    return invalid + filters.estimate(system, singles, values).size();
}

/// Writes the mean of a run's values in the place of its first symbol's.
void propagation::pool(std::vector<float>& values, size_t first, size_t end) const
{
    if (end == first + 1)
        return;
    std::vector<double> mean(d_unknowns);
    const double share = 1.0 / (end - first);
    for (size_t symbol = first; symbol < end; ++symbol)
#pragma omp simd
        for (size_t k = 0; k < d_unknowns; ++k)
            mean[k] += share * values[symbol * d_unknowns + k];
    std::copy(mean.begin(), mean.end(), &values[first * d_unknowns]);
}

} // namespace gr::ud_cdma

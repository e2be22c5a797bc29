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
    const linear_system system{d_code, d_points.axes, frame, noise_var, least_variance, huge_chip};
    std::vector<run> runs = find_runs(system);
    if (!priors) {
        std::fill(d_means.begin(), d_means.end(), 0);
        std::fill(d_variances.begin(), d_variances.end(), 1);
    } else {
        learn(priors);
        if (runs != d_runs) {
            for (const run& old : d_runs)
                repeat_variances(old);
            for (const run& own : runs)
                pool(d_variances, own);
        }
    }
    d_runs = std::move(runs);
    const size_t invalid = estimate(system);
    bit_llrs({d_points.axis_bits, d_means.size(), d_evidence.data(), d_precisions.data(), priors},
             llrs);
    return invalid;
}

/// A run's symbols have the same gains, and are all usable or all not.
std::vector<propagation::run> propagation::find_runs(const linear_system& system)
{
    std::vector<run> runs;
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
        runs.emplace_back(first, end);
    }
    return runs;
}

void propagation::learn(const float* priors)
{
    moments({d_points.axis_bits, d_means.size(), d_evidence.data(), d_precisions.data(), priors},
            d_expected.data(), d_spreads.data());
    std::vector<float> growth(d_unknowns);
    for (auto [first, end] : d_runs) {
        pool(d_spreads, {first, end});
        float* const variances = &d_variances[first * d_unknowns];
        float* const spread = &d_spreads[first * d_unknowns];
        const float* const precisions = &d_precisions[first * d_unknowns];
#pragma omp simd
        for (size_t k = 0; k < d_unknowns; ++k) {
            const float least = std::max(spread[k], least_variance);
            spread[k] = std::min(least, max_shrink / std::abs(precisions[k]));
            growth[k] = 1 / (1 - spread[k] * precisions[k]);
            variances[k] += damping * (spread[k] * growth[k] - variances[k]);
        }
        for (size_t at = first * d_unknowns; at < end * d_unknowns; at += d_unknowns) {
#pragma omp simd
            for (size_t k = 0; k < d_unknowns; ++k) {
                const size_t i = at + k;
                const float mean = (d_expected[i] - spread[k] * d_evidence[i]) * growth[k];
                d_means[i] +=
                    damping * (std::min(std::max(mean, -max_mean), max_mean) - d_means[i]);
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
    size_t invalid = 0;
    for (const auto& [first, end] : d_runs) {
        if (end - first < least_shared) {
            repeat_variances({first, end});
            for (size_t symbol = first; symbol < end; ++symbol)
                singles.push_back(symbol);
        } else if (!filters.estimate_run(system, first, end, values)) {
            invalid += end - first;
        }
    }
    return invalid + filters.estimate(system, singles, values).size();
}

/// Gives each symbol of a run the first one's variances.
void propagation::repeat_variances(run own)
{
    for (size_t symbol = own.first + 1; symbol < own.second; ++symbol)
        std::copy_n(&d_variances[own.first * d_unknowns], d_unknowns,
                    &d_variances[symbol * d_unknowns]);
}

/// Writes the mean of a run's values in the place of its first symbol's.
void propagation::pool(std::vector<float>& values, run own) const
{
    const size_t first = own.first, end = own.second;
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

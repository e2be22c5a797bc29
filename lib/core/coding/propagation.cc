// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/propagation.h"
#include "coding/amplitudes.h"
#include "model/gain_reader.h"
#include "model/sorter.h"

#include <gnuradio/ud_cdma/interruption.h>
#include <gnuradio/ud_cdma/loop_tuning.h>

#include <algorithm>
#include <utility>

namespace gr::ud_cdma {
namespace {

// In single precision, for the vector loops.
constexpr float damping = loop_tuning::damping, max_shrink = loop_tuning::max_shrink,
                least_variance = loop_tuning::least_variance, max_mean = loop_tuning::max_mean;

} // namespace

propagation::propagation(const code& code, const modulation& points, size_t symbols)
    : d_code(code), d_points(points), d_unknowns(code.users() * points.axes), d_scales(symbols),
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
    find_runs(frame);
    size_t first = 0;
    for (size_t end : d_run_ends) {
        check_interruption();
        estimate(frame, noise_var, std::exchange(first, end), end);
    }
    bit_llrs({d_points.axis_bits, d_scales.size() * d_unknowns, d_evidence.data(),
              d_precisions.data(), priors},
             llrs);
    return std::count(d_scales.begin(), d_scales.end(), 0);
}

void propagation::find_runs(const received& frame)
{
    const size_t rows = real_dimensions(d_code, frame), count = gain_reader(d_code, frame).count;
    const size_t step = frame.gain_per_symbol * count;
    d_run_ends.clear();
    float scale = 1 / std::sqrt(d_code.bit_energy() * frame.antennas);
    for (size_t symbol = 0; symbol < frame.symbols; ++symbol) {
        const std::complex<float>* gains = frame.gains + symbol * step;
        const bool fresh = symbol == 0 || !std::equal(gains - step, gains, gains);
        if (fresh && count) {
            double power = 0;
            for (size_t i = 0; i < count; ++i)
                power += std::norm(std::complex<double>(gains[i]));
            scale = 1 / std::sqrt(d_code.bit_energy() * power / count * frame.antennas);
        }
        int unusable = 0;
        for (size_t row = 0; row < rows; ++row)
            unusable |= !(std::abs(frame.chips[symbol * rows + row] * scale) <= huge_chip);
        d_scales[symbol] = unusable ? 0 : scale;
        if (symbol && (fresh || d_scales[symbol] != d_scales[symbol - 1]))
            d_run_ends.push_back(symbol);
    }
    d_run_ends.push_back(frame.symbols);
}

void propagation::learn(const float* priors)
{
    moments({d_points.axis_bits, d_scales.size() * d_unknowns, d_evidence.data(),
             d_precisions.data(), priors},
            d_expected.data(), d_spreads.data());
    std::vector<float> spread(d_unknowns), growth(d_unknowns);
    size_t first = 0;
    for (size_t end : d_run_ends) {
        const std::vector<double> mean_spread = mean_of(d_spreads, first, end);
        for (size_t k = 0; k < d_unknowns; ++k) {
            const float precision = d_precisions[first * d_unknowns + k];
            spread[k] =
                std::min(std::max<float>(mean_spread[k], least_variance), max_shrink / precision);
            growth[k] = 1 / (1 - spread[k] * precision);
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

void propagation::estimate(const received& frame, double noise_var, size_t first, size_t end)
{
    const size_t rows = real_dimensions(d_code, frame), at = first * d_unknowns;
    const double scale = d_scales[first];
    if (scale == 0) {
        std::fill_n(&d_evidence[at], (end - first) * d_unknowns, 0);
        std::fill_n(&d_precisions[at], (end - first) * d_unknowns, 0);
        return;
    }
    static thread_local linear_filter filter; // megabytes for a long code, and only scratch
    write_columns(frame, first, filter);
    filter.solve(
        mean_of(d_variances, first, end).data(),
        std::clamp<double>(noise_var * scale * scale, least_variance, loop_tuning::most_variance));
    filter.apply(frame.chips + first * rows, scale, end - first, &d_means[at], &d_evidence[at],
                 &d_precisions[at]);
}

void propagation::write_columns(const received& frame, size_t symbol, linear_filter& filter) const
{
    const gain_reader gains(d_code, frame);
    const size_t parts = 1 + frame.complex_chips;
    filter.resize(real_dimensions(d_code, frame), d_unknowns);
    for (size_t k = 0; k < d_unknowns; ++k) {
        const size_t user = k / d_points.axes;
        const auto axis = std::complex<float>(k % d_points.axes == 0, k % d_points.axes == 1) *
                          (d_scales[symbol] / std::sqrt(float(d_points.axes)));
        float* column = filter.column(k);
        for (int antenna = 0; antenna < frame.antennas; ++antenna) {
            std::complex<float> gain;
            for (int chip = 0; chip < d_code.chips(); ++chip, column += parts) {
                if (chip == 0 || frame.gain_per_chip)
                    gain = axis * gains(symbol, antenna, chip, user);
                const auto entry = d_code.is_complex() ? gain * d_code.entry(chip, user)
                                                       : gain * d_code.real_row(chip)[user];
                column[parts - 1] = entry.imag();
                column[0] = entry.real();
            }
        }
    }
}

std::vector<double> propagation::mean_of(const std::vector<float>& values, size_t first,
                                         size_t end) const
{
    std::vector<double> mean(d_unknowns);
    const double share = 1.0 / (end - first);
    for (size_t symbol = first; symbol < end; ++symbol)
#pragma omp simd
        for (size_t k = 0; k < d_unknowns; ++k)
            mean[k] += share * values[symbol * d_unknowns + k];
    return mean;
}

} // namespace gr::ud_cdma

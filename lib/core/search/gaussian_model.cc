// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/gaussian_model.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {

gaussian_model::gaussian_model(const triangle& system, const observation& symbol)
    : d_system(system), d_symbol(symbol),
      d_temperature(2.0 * std::max(symbol.noise_var, system.regulariser())),
      d_below(system.levels() + 1)
{
    const double regulariser = system.regulariser();
    const double each = std::log(4 * regulariser) / 2 - regulariser / d_temperature;
    for (size_t level = 0; level < system.levels(); ++level) {
        d_below[level + 1] = d_below[level] + each - std::log(system.pivot(level));
        if (!symbol.priors)
            continue;
        // A prior's row narrows the Gaussian. This makes the integral exact where only that is
        // known.
        const double size = std::abs(symbol.priors[system.bit(level)]),
                     pull = size * symbol.noise_var / (2 * regulariser);
        d_below[level + 1] += std::log((1 + std::exp(-size)) / 2 * std::sqrt(1 + pull)) +
                              pull / (1 + pull) * regulariser / d_temperature;
    }
}

double gaussian_model::score_of_word(double distance, double residual) const
{
    const double rows = d_symbol.rows, assumed = d_temperature / 2;
    const double noise = std::min(
        std::max<double>({d_symbol.noise_var, residual / rows, tuning::rounding}), assumed);
    return (rows * std::log(assumed / noise) - residual / noise + (residual - distance) / assumed) /
           2;
}

std::vector<double> gaussian_model::mean_signs(const std::vector<float>& spreads) const
{
    aligned_floats filtered(d_system.stride());
    std::vector<double> means(d_system.bits());
    for (size_t level = d_system.levels(); level-- > 0;) {
        const int bit = d_system.bit(level);
        filtered[bit] = d_system.rest(level, filtered.data()) / d_system.pivot(level);
        means[bit] = std::tanh(2 * filtered[bit] / (d_temperature * spreads[bit]));
    }
    return means;
}

} // namespace gr::ud_cdma

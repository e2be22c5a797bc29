// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/widening.h"
#include "search/gaussian_model.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {

widening_search::widening_search(const triangle& system, const search_step& step)
    : d_system(system), d_step(step), d_beam(system, step.width)
{
}

double widening_search::assumed_noise(const observation& symbol) const
{
    if (d_misfits.size() < (d_any_plausible ? tuning::misfit_window : tuning::first_misfit_window))
        return symbol.noise_var;
    std::vector<double> sorted(d_misfits.begin(), d_misfits.end());
    std::sort(sorted.begin(), sorted.end());
    return std::max<double>(symbol.noise_var, sorted[sorted.size() / 2]);
}

/// How much likelier the word is than all others are expected to be together.
double widening_search::log_odds(const observation& symbol, const uint8_t* word, double residual)
{
    const gaussian_model model(d_system, symbol);
    return model.score_of_word(d_system.distance(d_beam.signs_of(word)), residual) -
           model.score_of_all();
}

/// A word that is `surely_right` may not fit: where most are proved, only the noisiest come here.
void widening_search::remember(const observation& symbol, double residual, bool surely_right)
{
    d_any_plausible |= symbol.is_plausible(residual);
    d_misfits.push_back(residual / symbol.rows);
    if (surely_right || symbol.fits(residual, symbol.noise_var, 0))
        d_misfits.clear();
    else if (d_misfits.size() > tuning::misfit_window)
        d_misfits.pop_front();
}

finding widening_search::nearest(const observation& symbol, const uint8_t* best, uint8_t* bits)
{
    const double noise_var = assumed_noise(symbol);
    const bool noise_unknown = noise_var <= tuning::rounding && !d_any_plausible;
    const bool trusts_noise = noise_var == symbol.noise_var && !symbol.priors;
    d_best.assign(best, best + symbol.bits);
    d_beam.width = d_step.width;
    for (size_t rung = 0;; ++rung, d_beam.width *= tuning::widening) {
        const finding found = d_beam.nearest(symbol, d_best.data(), bits);
        const double residual = symbol.residual(bits);
        const auto odds_are_over = [&](double log) {
            return log_odds(symbol, bits, residual) > log;
        };
        const auto fits = [&] {
            return symbol.fits(residual, noise_var, tuning::widening_deviations[rung]) &&
                   (!trusts_noise ||
                    symbol.fits(residual, noise_var, tuning::near_capacity_deviations) ||
                    odds_are_over(tuning::near_capacity_log_odds));
        };
        const bool settled = std::equal(d_best.begin(), d_best.end(), bits) &&
                             (noise_unknown ? rung > 0 : symbol.is_plausible(residual)) &&
                             odds_are_over(tuning::decisive_log_odds);
        const bool is_widest = rung == tuning::widening_deviations.size() ||
                               int64_t(d_beam.width) * tuning::widening > d_step.cap;
        if (found != finding::guess || is_widest || settled || fits()) {
            paths_searched = d_beam.width;
            remember(symbol, residual, settled && !noise_unknown);
            return found;
        }
        d_best.assign(bits, bits + symbol.bits);
    }
}

} // namespace gr::ud_cdma

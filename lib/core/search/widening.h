// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/beam.h"

#include <deque>

namespace gr::ud_cdma {

/// Ever wider beams, for as long as the best word leaves more than the noise would.
///
/// It also ends at a word that a wider beam did not change, if the odds on it are decisive.
///
/// A search that fails usually leaves far more. But if the noise variance is unknown or too low, or
/// there is no signal, no word ever fits. So where none of the last words has, their own residuals
/// stand in for it. Only then does a symbol's word depend on those before it.
class widening_search : public hard_search
{
public:
    /// From `step.width` paths up to `step.cap`.
    widening_search(const triangle& system, const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;

private:
    double assumed_noise(const observation& symbol) const;
    double log_odds(const observation& symbol, const uint8_t* word, double residual);
    void remember(const observation& symbol, double residual, bool surely_right);

    const triangle& d_system;
    const search_step d_step;
    beam d_beam;
    std::vector<uint8_t> d_best;
    std::deque<double> d_misfits; // the residual for each row, of the words since one fitted
    bool d_any_plausible = false;
};

} // namespace gr::ud_cdma

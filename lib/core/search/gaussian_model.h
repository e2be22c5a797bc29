// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/triangle.h"

namespace gr::ud_cdma {

/// What is to be expected of the words that a search has not visited, if the signs that a path has
/// yet to decide are taken for Gaussian. A *score* is the log of a sum of words' likelihoods, less
/// a constant of the symbol.
///
/// With T = 2 noise_var, a word scores -distance / T. The triangle's regulariser is the exponent of
/// that Gaussian, so the sum over a level's two signs becomes an integral, whose value is
/// 2 exp(-regulariser / T) sqrt(regulariser) / pivot.
class gaussian_model
{
public:
    /// `system` must be prepared for `symbol`, and both must outlive this.
    gaussian_model(const triangle& system, const observation& symbol);

    double temperature() const { return d_temperature; }

    /// Of all words under a path that has decided this level and the later ones.
    double score_of_path(size_t level, double distance) const
    {
        return d_below[level] - distance / d_temperature;
    }

    double score_of_all() const { return d_below.back(); }

    /// Where the noise is under the regulariser, a word that fits gains by the difference.
    double score_of_word(double distance, double residual) const;

    /// The mean of each sign, after a linear MMSE filter. Spreads are as `triangle::spreads`.
    std::vector<double> mean_signs(const std::vector<float>& spreads) const;

private:
    const triangle& d_system;
    const observation& d_symbol;
    const double d_temperature;
    std::vector<double> d_below; // for each level, what the earlier ones add to a score
};

} // namespace gr::ud_cdma

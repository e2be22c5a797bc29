// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter/lane_filters.h"
#include "filter/linear_filter.h"

#include <tuple>

namespace gr::ud_cdma {

/// Gives each symbol the linear filter of its own gains and variances: in lanes of single precision
/// if that will do, else of double, and one at a time if the system is large. No result depends on
/// the other symbols.
///
/// Without variances, it keeps a filter while the gains hold, and knows a code by its address.
class symbol_filters
{
public:
    /// Estimates the unknowns of these symbols. Returns the unusable ones, which get zeros.
    std::vector<uint32_t> estimate(const linear_system& system,
                                   const std::vector<uint32_t>& symbols, const estimates& values);

    /// The same for a run of symbols that share their gains and the first one's variances, and are
    /// all usable or all not. Returns which.
    bool estimate_run(const linear_system& system, size_t first, size_t end,
                      const estimates& values);

private:
    /// What a filter was designed for.
    class design
    {
    public:
        /// Takes this symbol's, and says whether it was the same. One that is not `lasting` is
        /// like no other. `lanes` tells SIMD targets apart.
        bool repeats(const linear_system& system, size_t symbol, bool lasting, size_t lanes = 1);

    private:
        std::tuple<const code*, size_t, size_t, size_t, size_t, double, size_t> d_shape;
        std::vector<std::complex<float>> d_gains;
    };

    struct stage {
        /// Returns the symbols that it leaves to the next.
        std::vector<uint32_t> estimate(const linear_system& system,
                                       const std::vector<uint32_t>& symbols,
                                       const estimates& values);

        lane_filters filters;
        design last = {};
    };

    stage d_floats{lane_filters(lane_filters::precision::floats)};
    stage d_doubles{lane_filters(lane_filters::precision::doubles)};
    linear_filter d_single;
    design d_of_single;
};

} // namespace gr::ud_cdma

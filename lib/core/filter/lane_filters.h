// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter/linear_system.h"

#include <bitset>
#include <tuple>

namespace gr::ud_cdma {

/// A filter for each symbol, with a symbol in each SIMD lane.
///
/// It factorises whichever takes less work: the rows' covariance A V A' + noise_var I, or
/// A'A + noise_var / V, which has a row for each unknown.
class lane_filters
{
public:
    using lane_set = std::bitset<widest_vector>;
    enum class precision { floats, doubles };

    explicit lane_filters(precision own) : d_precision(own) {}

    /// How many symbols it takes at a time.
    size_t lanes() const;

    /// False if a vector of such systems is too large for the caches.
    static bool takes(const linear_system& system);

    /// Estimates the unknowns of the first `lanes()` of `widest_vector` symbols, which may repeat.
    /// With `same_filters`, they have the last call's gains and noise, and neither has variances.
    ///
    /// Returns the lanes whose results are not to be trusted: those that need more precision or
    /// range, and those of unusable symbols.
    lane_set estimate(const linear_system& system, const uint32_t* symbols, const estimates& values,
                      bool same_filters);

    /// The sizes of a system's matrices, padded to whole panels.
    struct shape {
        explicit shape(const linear_system& system);

        bool by_unknowns; // the second of the two forms
        size_t rows, unknowns;
        size_t size, width; // of the matrix: A V^1/2, or A' if `by_unknowns`
    };

    /// What the kernel keeps from one call to the next.
    struct memory {
        aligned_floats transposed;
        std::tuple<aligned_floats, aligned_doubles> entries; // one for each precision
        lane_set imprecise;
    };

private:
    const precision d_precision;
    memory d_memory;
};

} // namespace gr::ud_cdma

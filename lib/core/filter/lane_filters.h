// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"
#include "filter/linear_system.h"

#include <bitset>

namespace gr::ud_cdma {

/// A filter for each symbol, with a symbol in each SIMD lane, in single precision.
///
/// It factorises whichever takes less work: the rows' covariance A V A' + noise_var I, or
/// A'A + noise_var / V, which has a row for each unknown.
class lane_filters
{
public:
    using lane_set = std::bitset<widest_vector>;

    /// How many symbols it takes at a time.
    static size_t lanes();

    /// False if a vector of such systems is too large for the caches.
    static bool takes(const linear_system& system);

    /// Estimates the unknowns of `lanes()` symbols, which may repeat. With `same_filters`, these
    /// have the last call's gains and noise, and neither call has variances.
    ///
    /// Returns the lanes whose results are not to be trusted: those of unusable symbols, and
    /// those that need double precision.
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
        aligned_floats transposed, matrix, factor, vectors;
        lane_set imprecise;
    };

private:
    memory d_memory;
};

} // namespace gr::ud_cdma

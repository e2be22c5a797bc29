// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_kernels.h"
#include "model/gain_reader.h"

namespace gr::ud_cdma {

using aligned_doubles = std::vector<double, vector_aligned<double>>;

/// Those of one symbol, on all antennas.
inline size_t real_dimensions(const code& code, const received& input)
{
    return input.antennas * code.chips() * (1 + input.complex_chips);
}

/// Symbols as a real system y = A x + n. The unknowns x are the users' amplitudes on each axis,
/// ordered [user][axis], and have a mean energy of 1.
struct linear_system {
    const ud_cdma::code& code;
    int axes;
    received input; // its priors are not read
    double noise_var;
    // The limits hold once a symbol is scaled.
    double least_noise;
    float most_chip;

    size_t rows() const { return real_dimensions(code, input); }
    size_t unknowns() const { return code.users() * axes; }
    gain_reader gains() const { return {code, input}; }

    /// Whether two symbols have the same gains, bit for bit.
    bool same_gains(size_t symbol, size_t other) const;

    /// What makes the energy that arrives from a user 1.
    float scale(size_t symbol) const;

    /// False for NaN, infinite or huge chips, and for the scale of unusable gains.
    bool is_usable(size_t symbol, float scale) const
    {
        const float* chips = input.chips + symbol * rows();
        int unusable = scale == 0;
        for (size_t row = 0, end = rows(); row < end; ++row)
            unusable |= !(std::abs(chips[row] * scale) <= most_chip);
        return !unusable;
    }
};

/// What a filter is told of the unknowns and what it finds, each as [symbol][unknown].
///
/// It takes each unknown against the others as Gaussian noise. With r its estimate and tau the
/// variance of its error, `evidence` is r / tau, and `precisions` 1 / tau.
struct estimates {
    /// A filter divides by variances, so it raises them to this: far under any noise that it takes.
    static constexpr float least_variance = 1e-12f;

    const float *means, *variances; // both null for means of 0 and variances of 1
    float *evidence, *precisions;
};

} // namespace gr::ud_cdma

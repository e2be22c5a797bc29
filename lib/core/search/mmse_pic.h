// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filter/symbol_filters.h"

namespace gr::ud_cdma {

/// One thread's "mmse-pic", a pass of soft cancellation: takes out what the priors expect of the
/// other users, treats the rest as Gaussian noise, and filters.
///
/// It reads the gains as they came, since writing each symbol's matrix would take longer than
/// its filter does.
class mmse_pic
{
public:
    mmse_pic(const code& code, modulation points);

    symbol_counts detect(const received& input, double noise_var, float* llrs, uint8_t*);

private:
    /// With a real code, the first two let I and Q come apart. `common` is one for each antenna.
    enum class gains_kind { common, real, complex };

    gains_kind kind_of(const code& code, const received& input, size_t symbol) const;
    received with_scales(received input);
    received one_axis(const received& input, gains_kind kind, int axis);
    size_t detect_alike(const code& code, const received& input, gains_kind kind, double noise_var,
                        float* llrs);
    void detect_system(const code& code, int axes, const received& input, double noise_var,
                       float* llrs);

    const code d_code;
    const modulation d_points;
    const size_t d_bits; // of a symbol
    symbol_filters d_filters;
    std::vector<uint32_t> d_symbols;
    std::vector<uint8_t> d_is_invalid;
    std::vector<std::complex<float>> d_scaled_gains, d_combined_gains;
    std::vector<float> d_axis_chips, d_axis_priors, d_axis_llrs;
    std::vector<float> d_priors, d_means, d_variances, d_evidence, d_precisions;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/api.h>

#include <complex>
#include <optional>
#include <vector>

namespace gr::ud_cdma {

/// Finds the chips of least energy that arrive, after one user's taps, as a multiple of its code:
/// g T' (T T')^-1 c, T being the convolution less its first `paths - 1` outputs.
class UD_CDMA_API precoding
{
public:
    precoding(int chips, int paths, std::optional<double> power_control_db,
              std::optional<double> peak_limit_db);

    /// Writes `chips + paths - 1` chips and returns g. Unusable taps send nothing.
    float precode(const std::complex<float>* chips, const std::complex<float>* taps,
                  std::complex<float>* sent);

private:
    using number = std::complex<double>;

    void factor();
    void solve(const std::complex<float>* chips);
    number& lower(int row, int column) { return d_lower[row * d_paths + row - column]; }

    const int d_chips, d_paths;
    std::optional<double> d_boost, d_peak;
    std::vector<number> d_taps;  // scaled to energy 1
    std::vector<number> d_lower; // the band of the Cholesky factor of T T'
    std::vector<number> d_weights, d_sent;
};

/// Adds one user's `chips + paths - 1` chips, after its taps, to `sum`.
UD_CDMA_API void propagate(const std::complex<float>* sent, const std::complex<float>* taps,
                           int chips, int paths, std::complex<float>* sum);

} // namespace gr::ud_cdma

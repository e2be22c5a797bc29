#pragma once

#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <complex>
#include <optional>
#include <vector>

namespace gr::ud_cdma {

struct fading_options {
    bool common_gain = false;               ///< all users fade together
    int block_symbols = 1;                  ///< the gains hold still for this many symbols
    double doppler = 0;                     ///< over the symbol rate; 0 for independent draws
    std::optional<double> power_control_db; ///< the most by which a user boosts to invert its gain
    double rician_k = 0;                    ///< the steady path's power over the scattered ones'
    std::vector<double> powers_db;          ///< each user's mean power; empty for 0 dB
    double estimate_error = 0;              ///< E|e|^2 of the error on the reported gains
};

/// A stream of gains with E|h|^2 = 1.
class UD_CDMA_API fading
{
public:
    fading(int users, const fading_options& options, uint64_t seed);

    /// Moves on to the next symbol.
    void advance();

    const std::vector<std::complex<float>>& gains() const { return d_gains; }
    const std::vector<std::complex<float>>& reported() const { return d_reported; }

private:
    void scatter();

    const fading_options d_options;
    gaussian_noise d_gain_noise, d_error_noise;
    std::vector<float> d_amplitudes;
    std::vector<std::complex<double>> d_rays, d_turns; // [process][ray]
    std::vector<std::complex<float>> d_scattered, d_errors, d_gains, d_reported;
    int d_symbols_left = 0;
};

} // namespace gr::ud_cdma

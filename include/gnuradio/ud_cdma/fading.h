// SPDX-License-Identifier: GPL-3.0-or-later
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
    int antennas = 1;                       ///< each fades independently
    bool gain_per_chip = false;             ///< and so does each chip, as on subcarriers
};

/// A stream of gains with E|h|^2 = 1.
class UD_CDMA_API fading
{
public:
    /// `chips` counts only with `gain_per_chip`.
    fading(int users, const fading_options& options, uint64_t seed, int chips = 1);

    /// Moves on to the next symbol.
    void advance();

    const fading_options& options() const { return d_options; }

    /// [antenna][chip, if each has its own][user]
    const std::vector<std::complex<float>>& gains() const { return d_gains; }
    const std::vector<std::complex<float>>& reported() const { return d_reported; }

private:
    void scatter();

    fading_options d_options;
    gaussian_noise d_gain_noise, d_error_noise;
    std::vector<float> d_amplitudes;
    std::vector<std::complex<double>> d_rays, d_turns; // [process][ray]
    std::vector<std::complex<float>> d_gains, d_reported, d_scattered, d_errors;
    int d_symbols_left = 0;
};

/// The phase, as a gain of size 1, at which a precoder aims each user. Unless `spread` says, they
/// are spread only on codes whose error rate has a floor with real gains, and not in power control.
UD_CDMA_API std::vector<std::complex<float>>
aimed_phases(int chips, int users, std::optional<bool> spread, bool power_control);

} // namespace gr::ud_cdma

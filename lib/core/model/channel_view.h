// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/observation.h"

#include <gnuradio/ud_cdma/detector.h>

namespace gr::ud_cdma {

/// Reduces a symbol's code, gains and modulation to the simplest real system that is the same.
///
/// Antennas whose gains are common to all users are combined. If the columns are then real, I and
/// Q are two systems apart. The bits of a symbol are ordered [axis][user][bit of the axis].
class channel_view
{
public:
    channel_view(const code& code, modulation points);

    /// Takes the gains of one symbol of `input`.
    void read(const received& input, size_t symbol);

    /// 1, or 2 if I and Q are apart.
    int systems() const { return d_apart ? 2 : 1; }

    /// Each of them, but for its chips, noise and priors. Unusable gains give the unit channel.
    const observation& system() const { return d_system; }

    /// The noise variance as the systems have it.
    float scaled_variance(double noise_var) const;

    /// Writes y of each system, one after another: NaN if the gains are unusable.
    void scale(const float* chips, size_t symbols, float* scaled) const;

private:
    using number = std::complex<double>;

    const std::complex<float>* gains_of(const received& input, size_t symbol);
    bool combine_antennas(const std::complex<float>* gains);
    void write_dense(const std::complex<float>* gains, double scale);
    void add_antenna(size_t antenna, const float* chips, float* scaled) const;

    const code d_code;
    const modulation d_points;
    const double d_root_bits;
    const size_t d_chips, d_users;
    size_t d_antennas = 1, d_chip_gains = 1, d_user_gains = 1; // the shape of the gains
    bool d_complex_chips = false, d_combined = false, d_real = true, d_apart = false;
    double d_power = 1;
    std::vector<std::complex<float>> d_gains;
    std::vector<std::complex<float>> d_weights; // of the antennas
    std::vector<std::complex<float>> d_ones, d_unit_power;
    aligned_floats d_dense;
    int d_dense_bits = 0;
    observation d_system = {};
    uint64_t d_channels_read = 0;
};

} // namespace gr::ud_cdma

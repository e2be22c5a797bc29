// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/fading.h>

#include <algorithm>

namespace gr::ud_cdma {
namespace {

// Of a Doppler process. A sum of N rays has E|h|^4 = 2 - 1/N, so within 2% of Rayleigh's 2.
constexpr int rays = 32;

/// Variance 1 in each real dimension.
void draw(gaussian_noise& noise, std::vector<std::complex<float>>& values)
{
    noise.fill(reinterpret_cast<float*>(values.data()), 2 * values.size());
}

} // namespace

fading::fading(int users, const fading_options& options, uint64_t seed, int chips)
    : d_options(options), d_gain_noise(seed, 1), d_error_noise(seed, 2),
      d_gains(size_t(in_range("users", users, 1, 1 << 20)) *
              checked(ranges::antennas, options.antennas) *
              (options.gain_per_chip ? in_range("chips", chips, 1, 256) : 1)),
      d_reported(d_gains.size()), d_scattered(d_gains.size() / (options.common_gain ? users : 1)),
      d_errors(d_scattered.size())
{
    checked(ranges::block_symbols, options.block_symbols);
    checked(ranges::rician_k, options.rician_k);
    checked(ranges::estimate_error, options.estimate_error);
    amplitude_of_db(ranges::power_control_db, options.power_control_db.value_or(0));
    if (options.power_control_db && d_gains.size() > size_t(users))
        refuse("power_control_db", *options.power_control_db,
               "a user can invert only one gain: use one antenna, and no gain_per_chip");
    if (!options.powers_db.empty() && options.powers_db.size() != size_t(users))
        refuse("number of powers_db", options.powers_db.size(),
               "must be 0 or " + std::to_string(users));
    for (int user = 0; user < users; ++user)
        d_amplitudes.push_back(amplitude_of_db(ranges::powers_db, options.powers_db.empty()
                                                                      ? 0
                                                                      : options.powers_db[user]) /
                               std::sqrt(1 + options.rician_k));
    if (checked(ranges::doppler, options.doppler) == 0)
        return;

    // Clarke's model: rays from evenly spread directions, with random phases.
    std::vector<std::complex<float>> random(rays + 1);
    for (size_t process = 0; process < d_scattered.size(); ++process) {
        draw(d_gain_noise, random);
        const double offset = std::arg(random[rays]) / (2 * M_PI) + 0.5;
        for (int ray = 0; ray < rays; ++ray) {
            const double shift = options.doppler * std::cos(M_PI * (ray + offset) / rays);
            d_rays.push_back(std::polar<double>(1 / std::sqrt(rays), std::arg(random[ray])));
            d_turns.push_back(std::polar(1.0, 2 * M_PI * shift * options.block_symbols));
        }
    }
}

void fading::scatter()
{
    if (d_rays.empty()) {
        draw(d_gain_noise, d_scattered);
        for (std::complex<float>& gain : d_scattered)
            gain *= std::sqrt(0.5f);
        return;
    }
    for (size_t process = 0; process < d_scattered.size(); ++process) {
        std::complex<double> sum;
        for (size_t ray = process * rays; ray < (process + 1) * rays; ++ray)
            sum += d_rays[ray] *= d_turns[ray];
        d_scattered[process] = sum;
    }
}

void fading::advance()
{
    if (d_symbols_left-- > 0)
        return;
    d_symbols_left = d_options.block_symbols - 1;
    scatter();
    if (d_options.estimate_error > 0)
        draw(d_error_noise, d_errors);
    const float steady = std::sqrt(d_options.rician_k);
    const float deviation = std::sqrt(d_options.estimate_error / 2);
    const float boost =
        d_options.power_control_db ? std::pow(10, *d_options.power_control_db / 20) : 0;
    const size_t users = d_amplitudes.size();
    for (size_t row = 0, index = 0; index < d_gains.size(); ++row) {
        for (size_t user = 0; user < users; ++user, ++index) {
            const size_t process = d_options.common_gain ? row : index;
            std::complex<float> gain = (d_scattered[process] + steady) * d_amplitudes[user];
            if (boost > 0)
                gain = std::min(1.0f, boost * std::abs(gain));
            d_gains[index] = gain;
            d_reported[index] = gain + deviation * d_errors[process];
        }
    }
}

} // namespace gr::ud_cdma

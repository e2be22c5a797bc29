// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <atomic>
#include <cmath>

namespace gr::ud_cdma {

/// Gives a channel block, whose interface is `Channel`, noise at an Eb/N0 that may change any time.
template <typename Channel>
class with_noise : public Channel
{
public:
    void set_ebn0_db(double ebn0_db) final
    {
        d_noise_var = noise_variance(d_code, ebn0_db, d_points, d_rate);
        d_ebn0_db = ebn0_db;
    }
    double ebn0_db() const final { return d_ebn0_db; }
    double noise_var() const final { return d_noise_var; }

protected:
    with_noise(const code& code, double ebn0_db, uint64_t seed, modulation points, double rate)
        : d_code(code), d_points(points), d_rate(rate), d_noise(seed)
    {
        set_ebn0_db(ebn0_db);
    }

    /// `count` is in floats.
    void add_noise(const void* in, void* out, size_t count)
    {
        d_noise.add(static_cast<const float*>(in), std::sqrt(noise_var()), static_cast<float*>(out),
                    count);
    }

    const code d_code;
    const modulation d_points;
    const double d_rate;

private:
    gaussian_noise d_noise;
    std::atomic<double> d_ebn0_db, d_noise_var;
};

} // namespace gr::ud_cdma

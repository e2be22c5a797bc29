// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/gaussian_noise.h>

#include <pmt/pmt.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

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

    /// Tags the gains on output 1, from this item of the call on, with the noise that they leave:
    /// the thermal, and each user's unexplained `energy`. 0 withdraws the last tag.
    /// channels/awgn.py explains the formula.
    void tag_noise(size_t item, double energy, bool gain_per_chip = false)
    {
        const double load = double(d_code.users()) / d_code.chips();
        const double interference = energy * (gain_per_chip ? load : std::max(load, 1.0)) / 2;
        const double total = interference > 0 ? noise_var() + interference : 0;
        if (std::exchange(d_tagged, total) != total)
            this->add_item_tag(1, this->nitems_written(1) + item, pmt::intern("noise_var"),
                               pmt::from_double(total));
    }

    const code d_code;
    const modulation d_points;
    const double d_rate;

private:
    gaussian_noise d_noise;
    std::atomic<double> d_ebn0_db, d_noise_var;
    double d_tagged = 0;
};

} // namespace gr::ud_cdma

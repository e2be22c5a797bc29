// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>
#include <gnuradio/ud_cdma/fading.h>

namespace gr::ud_cdma {

/// Takes a vector of L chips from each user, and fades each. Output 0 is the noisy complex sum at
/// each antenna. Output 1, which may stay unconnected, has the reported gains, in `fading`'s order.
class UD_CDMA_API rayleigh_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<rayleigh_channel>;

    static sptr make(const code& code, double ebn0_db, std::optional<uint64_t> seed = {},
                     const fading_options& options = {}, const std::string& modulation = "bpsk",
                     double rate = 1);

    /// Starts new gains with these options, whose `antennas` and `gain_per_chip` must be as before.
    virtual void set_fading(const fading_options& options) = 0;

    virtual void set_ebn0_db(double ebn0_db) = 0;
    virtual double ebn0_db() const = 0;
    /// Per real dimension.
    virtual double noise_var() const = 0;
};

} // namespace gr::ud_cdma

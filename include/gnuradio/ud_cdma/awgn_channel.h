// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ud_cdma/code.h>

#include <optional>
#include <string>

namespace gr::ud_cdma {

/// Adds white Gaussian noise at a given Eb/N0.
class UD_CDMA_API awgn_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<awgn_channel>;

    /// Without a `seed`, each run has new noise. `modulation` and `rate` set Eb.
    static sptr make(const code& code, double ebn0_db, std::optional<uint64_t> seed = {},
                     const std::string& chip_type = "float", const std::string& modulation = "bpsk",
                     double rate = 1);

    virtual void set_ebn0_db(double ebn0_db) = 0;
    virtual double ebn0_db() const = 0;
    /// Per real dimension.
    virtual double noise_var() const = 0;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <optional>

namespace gr::ud_cdma {

/// Puts out a vector of Rayleigh taps, of total mean power 1, for each user and symbol.
class UD_CDMA_API channel_taps : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_taps>;

    static sptr make(const code& code, const std::vector<double>& tap_powers_db = {0, 0, 0},
                     int block_symbols = 1, double doppler = 0, std::optional<uint64_t> seed = {});
};

/// Takes each user's L chips and its taps, and puts out the L + paths - 1 chips that arrive
/// as a multiple of them, at the same energy. Output 1 (optional) has those K gains.
class UD_CDMA_API precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /// `power_control_db`: aim at a gain of 1 instead, boosting by at most this.
    /// `peak_limit_db`: lower the gain until no chip is more than this above amplitude 1.
    /// `spread_phases`: see `aimed_phases`.
    static sptr make(const code& code, int paths = 3, std::optional<double> power_control_db = {},
                     std::optional<double> peak_limit_db = {},
                     const std::string& modulation = "bpsk",
                     std::optional<bool> spread_phases = {});
};

/// Takes each user's chips and taps, and puts out the L noisy chips of their sum. If they are not
/// `precoded`, they are the spreader's, and output 1 (optional) has the K first taps.
class UD_CDMA_API multipath_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<multipath_channel>;

    static sptr make(const code& code, double ebn0_db, int paths = 3, bool precoded = true,
                     std::optional<uint64_t> seed = {}, const std::string& modulation = "bpsk",
                     double rate = 1);

    virtual void set_ebn0_db(double ebn0_db) = 0;
    virtual double ebn0_db() const = 0;
    /// Per real dimension.
    virtual double noise_var() const = 0;
};

} // namespace gr::ud_cdma

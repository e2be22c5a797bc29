// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

/// What the despreaders take besides one bit for each user at one antenna.
struct despreader_options {
    std::string modulation = "bpsk";
    int antennas = 1;
    bool gain_per_chip = false; ///< the gains differ from chip to chip
    bool priors_port = false;   ///< input 1 has a prior LLR for each bit
    int threads = 1;
};

/// What the despreaders share. Input 0 has L chips from each antenna for each symbol. With
/// `gains_port`, the last has complex gains as [antenna][chip, if each has its own][user];
/// otherwise `gains` holds none, one or all those.
class UD_CDMA_API despreader_base : virtual public gr::block
{
public:
    virtual void set_gains(const std::vector<gr_complex>& gains) = 0;
    /// Per real dimension.
    virtual void set_noise_var(double noise_var) = 0;

    /// How many symbols it has decided.
    virtual uint64_t symbols() const = 0;
    /// How many had non-finite or huge input, and gave zeros.
    virtual uint64_t invalid() const = 0;
};

/// Puts out each user's bits, one to a byte. An unresolved symbol gets the tag "unresolved".
class UD_CDMA_API despreader : virtual public despreader_base
{
public:
    using sptr = std::shared_ptr<despreader>;

    /// `noise_var` 0 means unknown, and `max_tries` 0 the detector's default.
    static sptr make(const code& code, const std::string& detector = "fda-plus",
                     const std::vector<gr_complex>& gains = {}, bool gains_port = false,
                     double noise_var = 0, int max_tries = 0,
                     const std::string& chip_type = "float",
                     const despreader_options& options = {});

    /// How many symbols the NDA rejected, hit a cap, or were not proved ML.
    virtual uint64_t unresolved() const = 0;
};

/// Puts out a float for each bit: the log-likelihood ratio, positive for bit 1.
class UD_CDMA_API soft_despreader : virtual public despreader_base
{
public:
    using sptr = std::shared_ptr<soft_despreader>;

    static sptr make(const code& code, double noise_var, const std::vector<gr_complex>& gains = {},
                     bool gains_port = false, const std::string& chip_type = "float",
                     const std::string& method = "exact", const despreader_options& options = {});
};

} // namespace gr::ud_cdma

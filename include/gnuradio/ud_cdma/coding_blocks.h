// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/despreader.h>
#include <gnuradio/ud_cdma/frame_decoder.h>

namespace gr::ud_cdma {

/// Takes information, a bit from each user in turn, and puts out whole frames of coded bits for the
/// spreader. With `stagger`, as for `frame_layout`, a user has `modulator::silent` for bits before
/// its first word and after its last.
class UD_CDMA_API multiuser_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<multiuser_encoder>;

    static sptr make(const code& code, codec::sptr codec, const std::string& modulation = "bpsk",
                     int stagger = 1);
};

/// Takes whole frames of chips, and puts out the information as `multiuser_encoder` took it. The
/// first bit of a word that did not check gets the tag "unchecked", with the user as its value.
class UD_CDMA_API iterative_despreader : virtual public despreader_base
{
public:
    using sptr = std::shared_ptr<iterative_despreader>;

    /// `detector` is as for `frame_decoder`. With `stagger`, the output lags by some frames.
    static sptr make(const code& code, codec::sptr codec, double noise_var,
                     int rounds = frame_decoder::default_rounds, const std::string& detector = "",
                     const std::vector<gr_complex>& gains = {}, bool gains_port = false,
                     const std::string& chip_type = "float", const despreader_options& options = {},
                     int stagger = 1);

    virtual void set_rounds(int rounds) = 0;

    /// How many users' words it has decoded, and how many of them did not check.
    virtual uint64_t frames() const = 0;
    virtual uint64_t unchecked() const = 0;
    virtual double mean_rounds() const = 0;
};

} // namespace gr::ud_cdma

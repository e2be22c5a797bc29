// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ud_cdma/code.h>

#include <string>

namespace gr::ud_cdma {

/// Takes each user's bits, one to a byte, and puts out L chips: the users' sum, or, without
/// `combine`, a vector of L chips for each user.
class UD_CDMA_API spreader : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<spreader>;

    /// `user_ids` are the users that this block carries; empty means all.
    /// `chip_type` is "float" or "complex"; a complex code or modulation makes it the latter.
    static sptr make(const code& code, const std::vector<int>& user_ids = {}, bool combine = true,
                     const std::string& chip_type = "float",
                     const std::string& modulation = "bpsk");
};

} // namespace gr::ud_cdma

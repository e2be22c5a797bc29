// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// `inner` as burst format 1 sends it, for a frame_decoder: each user's word is XORed with its row
/// of `whitening`, and goes out in order. So this undoes the users' interleavers in advance.
UD_CDMA_API codec::sptr whitened_codec(codec::sptr inner, std::vector<uint8_t> whitening);

} // namespace gr::ud_cdma

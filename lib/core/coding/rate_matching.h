// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// Sends the coded bits of `inner` that `sent` lists, in that order. A bit may be left out, or
/// repeated.
codec::sptr rate_matched(codec::sptr inner, std::vector<uint32_t> sent);

} // namespace gr::ud_cdma

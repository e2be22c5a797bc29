// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

codec::codec(size_t info_bits, size_t coded_bits)
    : d_info_bits(info_bits),
      d_coded_bits(in_range<size_t>("coded_bits", coded_bits, 1, max_coded_bits))
{
    in_range<size_t>("info_bits", info_bits, 1, coded_bits);
}

} // namespace gr::ud_cdma

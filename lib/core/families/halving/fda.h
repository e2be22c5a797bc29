#pragma once

#include "search/algorithm.h"

namespace gr::ud_cdma {

/// The fast decoding algorithm as the paper prints it. `max_tries` is its N_c, 0 for the default.
std::unique_ptr<algorithm> make_fda(const code& code, int max_tries);

} // namespace gr::ud_cdma

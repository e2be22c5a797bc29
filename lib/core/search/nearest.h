#pragma once

#include "search/algorithm.h"

namespace gr::ud_cdma {

// The detectors that try lattice points in order of distance. `max_tries` 0 is the default.
std::unique_ptr<algorithm> make_nda(const code& code, int max_tries);
std::unique_ptr<algorithm> make_fda_plus(const code& code, int max_tries);
std::unique_ptr<algorithm> make_ml(const code& code, int max_tries);

} // namespace gr::ud_cdma

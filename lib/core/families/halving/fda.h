// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/halving.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// The fast decoding algorithm as the paper prints it. `passes` is its N_c.
std::unique_ptr<hard_search> make_fda(std::shared_ptr<const halving> code, int passes);

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/halving.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// The fast paths of a code that halves.
std::shared_ptr<const family> halving_family(std::shared_ptr<const halving> code);

} // namespace gr::ud_cdma

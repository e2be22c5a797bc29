// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// The fast paths of the family that has these columns, in any order and with any signs, or null.
std::shared_ptr<const family> recognise(const columns& users);

} // namespace gr::ud_cdma

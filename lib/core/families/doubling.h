// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"

// The full codes that grow by C -> [[C, C, R], [C, -C, S]].

namespace gr::ud_cdma {

columns doubled(const columns& half, const columns& joining);

/// The paper's [R; J], for a code of `chips` chips.
columns papers_joining(int chips);

columns walsh(int chips);
columns standard(int chips); ///< [H V], in the order of the paper
columns plus(int chips);     ///< [H V] too, so that fewer users are the more nearly orthogonal
columns chang_weldon(int chips);
columns ferguson(int chips);

} // namespace gr::ud_cdma

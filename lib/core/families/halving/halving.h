// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/levels.h"

#include <memory>

namespace gr::ud_cdma {

// The recursion stops at the 8x13 code, the *leaf*: H_8 and five other columns, its *seeds*. Their
// positions are those of two 4x5 codes and three joining columns.
constexpr int leaf_chips = 8;
constexpr int leaf_seeds = 5;
constexpr int leaf_walsh_positions[leaf_chips] = {0, 1, 2, 3, 5, 6, 7, 8};
constexpr int leaf_seed_positions[leaf_seeds] = {4, 9, 10, 11, 12};

/// L log2(L) / 2 + 1: the positions of the full code.
constexpr int full_positions(int chips) { return chips * __builtin_ctz(chips) / 2 + 1; }

/// An antipodal code whose full code is [[C, C, R], [C, -C, S]], and so on down to the leaf.
struct halving : layout {
    std::map<int, joining> joinings; // by the chips of the code that they complete
    bool papers;                     // above the leaf, the joining columns are the paper's
    bool collides = false; // two words of a leaf give the same chips, and the NDA takes the first
};

/// Nothing if the columns have no such structure.
std::optional<halving> find_halving(const columns& users);

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/levels.h"

#include <memory>

namespace gr::ud_cdma {

constexpr int leaf_chips = 8;
constexpr int leaf_seeds = 5;
constexpr int leaf_walsh_slots[leaf_chips] = {0, 1, 2, 3, 5, 6, 7, 8};
constexpr int leaf_seed_slots[leaf_seeds] = {4, 9, 10, 11, 12};

/// L log2(L) / 2 + 1: the slots of the full code.
constexpr int full_slots(int chips) { return chips * __builtin_ctz(chips) / 2 + 1; }

/// An antipodal code whose full code is [[C, C, R], [C, -C, S]], and so on down to the leaf of 8
/// chips: a Hadamard matrix and five seed columns.
struct halving : layout {
    std::map<int, joining> joinings; // by the chips of the code that they complete
    bool papers;                     // above the leaf, the joining columns are the paper's
    bool collides = false; // two words of a leaf give the same chips, and the NDA takes the first
};

/// Nothing if the columns have no such structure.
std::optional<halving> find_halving(const columns& users);

} // namespace gr::ud_cdma

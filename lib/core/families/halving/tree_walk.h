// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/tree_tables.h"

namespace gr::ud_cdma {

/// Symbols for `walk_tree`, one after another in each array.
struct tree_job {
    enum { signs, max_log, sum } output; // signs are for one leaf: positive for bit 1
    /// If not 0, max-log LLRs are clipped to this, and branches that far from the best word are
    /// skipped. It needs gains of 1, no priors, and two leaves.
    float max_llr = 0;
    size_t symbols = 0;
    const float* chips = nullptr;
    const float* noise_vars = nullptr;
    const float* gains = nullptr;  // complex; null if all are 1
    const float* priors = nullptr; // or none
    float* results = nullptr;
    /// For signs: set to 1 where a second hypothesis is as near but for rounding, and else to 0.
    float* close = nullptr;
};

/// Goes through the words of the code, with a symbol in each lane.
void walk_tree(const tree_tables& code, const tree_job& job);

} // namespace gr::ud_cdma

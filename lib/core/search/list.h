// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/sphere.h"

namespace gr::ud_cdma {

/// Max-log LLRs over the words near the best one, clipped.
///
/// If the depth-first search runs out, the rivals come from a beam and from turning one or two
/// signs, and the LLRs are held lower where there is a sign that a word was missed.
class list_search : public soft_search
{
public:
    list_search(const triangle& system, const search_step& step);

    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    void note(const observation& symbol, const float* signs, double distance);
    void note_neighbours(const observation& symbol);

    const triangle& d_system;
    const search_step d_step;
    depth_first d_depth_first;
    beam d_beam;
    std::vector<double> d_costs; // the least distance with each label at 0 and at 1
    aligned_floats d_nearest;
    double d_least = 0;
};

} // namespace gr::ud_cdma

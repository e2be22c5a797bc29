// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/search.h"

namespace gr::ud_cdma {

/// LLRs by the sum over every word.
class exhaustive_search : public soft_search
{
public:
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;

private:
    void tabulate(const observation& symbol);

    aligned_floats d_matrix;
    std::vector<double> d_costs, d_steps; // for each word, its first bit being the lowest
};

} // namespace gr::ud_cdma

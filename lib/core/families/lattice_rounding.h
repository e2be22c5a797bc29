// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/nda.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// Tries each symbol's nearest lattice points, with a symbol in each lane. One that is a codeword
/// is the ML word. The symbols that fail are gathered for the next point.
class lattice_rounding : public batch_search
{
public:
    /// Beyond these, too few symbols of a run are left to fill the lanes.
    static constexpr int most_points = 7;

    /// Tries the points from `first_rank` on, as `load_points` counts them. With `leave_ties`, it
    /// rejects a symbol that lies exactly between two.
    lattice_rounding(std::shared_ptr<const layout> code, int first_rank, int points,
                     bool leave_ties);

    size_t run(const float* chips, size_t symbols, uint8_t* bits, uint32_t* rejects) override;

private:
    const std::shared_ptr<const layout> d_code;
    const int d_first_rank, d_points;
    const bool d_leave_ties;
    nda d_inverse;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/joining.h"

#include <functional>

namespace gr::ud_cdma {

/// How columns come from doubling a shorter code again and again.
struct levels {
    columns base; // distinct, and each starts with +1
    std::vector<joining>
        joinings; // of each doubling in turn; complete, with spare columns if need be

    /// Whether it comes from the code [1].
    bool is_whole() const { return base[0].size() == 1; }

    /// The positions: those of the sum half, those of the difference half, then the joining ones.
    columns full() const;

    /// Writes the NDA. `solve_base` does so for each copy of a base other than [1].
    using base_solver = std::function<void(const sums& point, int first_position)>;
    void invert(program& nda, const base_solver& solve_base = nullptr) const;
};

/// Halves the columns for as long as the joining ones are independent, down to `least_chips`.
levels halve(const columns& users, bool antipodal, int least_chips = 1);

} // namespace gr::ud_cdma

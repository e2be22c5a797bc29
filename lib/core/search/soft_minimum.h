// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {

/// cost = -T log(exp(-cost / T) + exp(-other / T)), which at `temperature` 0 is the minimum.
template <typename Real>
void merge_cost(Real& cost, Real other, Real temperature)
{
    constexpr Real negligible = 3 * sizeof(Real); // exp(-12) in single precision
    const Real gap = std::abs(cost - other);
    cost = std::min(cost, other);
    if (temperature > 0 && gap < negligible * temperature)
        cost -= temperature * std::log(1 + std::exp(-gap / temperature));
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter/symbol_filters.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <cstring>

namespace gr::ud_cdma {

bool symbol_filters::design::repeats(const linear_system& system, size_t symbol, bool lasting,
                                     size_t lanes)
{
    if (!lasting) {
        d_shape = {};
        return false;
    }
    const gain_reader gains = system.gains();
    const std::complex<float>* own = system.input.gains + symbol * gains.step;
    const std::tuple shape(&system.code, system.rows(), system.unknowns(), gains.count, gains.users,
                           system.noise_var, lanes);
    if (shape == d_shape &&
        (!gains.count || !std::memcmp(own, d_gains.data(), gains.count * sizeof *own)))
        return true;
    d_shape = shape;
    d_gains.assign(own, own + gains.count);
    return false;
}

std::vector<uint32_t> symbol_filters::stage::estimate(const linear_system& system,
                                                      const std::vector<uint32_t>& symbols,
                                                      const estimates& values)
{
    const size_t lanes = filters.lanes();
    std::vector<uint32_t> left;
    for (size_t first = 0; first < symbols.size(); first += lanes) {
        check_interruption();
        const size_t count = std::min(lanes, symbols.size() - first);
        uint32_t own[widest_vector];
        bool are_alike = !values.variances;
        for (size_t lane = 0; lane < widest_vector; ++lane) {
            own[lane] = symbols[first + std::min(lane, count - 1)];
            are_alike = are_alike && (!lane || lane >= count || system.same_gains(own[lane], *own));
        }
        const auto doubtful =
            filters.estimate(system, own, values, last.repeats(system, *own, are_alike, lanes));
        for (size_t lane = 0; lane < count; ++lane)
            if (doubtful[lane])
                left.push_back(own[lane]);
    }
    return left;
}

std::vector<uint32_t> symbol_filters::estimate(const linear_system& system,
                                               const std::vector<uint32_t>& symbols,
                                               const estimates& values)
{
    std::vector<uint32_t> left = symbols;
    if (lane_filters::takes(system)) {
        left = d_floats.estimate(system, symbols, values);
        const auto usable = std::stable_partition(left.begin(), left.end(), [&](size_t symbol) {
            return !system.is_usable(symbol, system.scale(symbol));
        });
        const std::vector<uint32_t> rest = d_doubles.estimate(system, {usable, left.end()}, values);
        left.erase(usable, left.end());
        left.insert(left.end(), rest.begin(), rest.end());
    }
    std::vector<uint32_t> unusable;
    for (size_t next = 0; next < left.size();) {
        const size_t first = left[next++];
        size_t end = first + 1;
        if (!values.variances) { // then neighbours may share the filter
            const float scale = system.scale(first);
            while (next < left.size() && left[next] == end && system.same_gains(first, end) &&
                   system.is_usable(end - 1, scale) && system.is_usable(end, scale))
                ++next, ++end;
        }
        if (!estimate_run(system, first, end, values))
            unusable.push_back(first);
    }
    return unusable;
}

bool symbol_filters::estimate_run(const linear_system& system, size_t first, size_t end,
                                  const estimates& values)
{
    check_interruption();
    const size_t at = first * system.unknowns(), count = (end - first) * system.unknowns();
    const float scale = system.scale(first);
    if (!system.is_usable(first, scale)) {
        std::fill_n(values.evidence + at, count, 0);
        std::fill_n(values.precisions + at, count, 0);
        return false;
    }
    if (!d_of_single.repeats(system, first, !values.variances))
        d_single.design(system, first, scale, values.variances ? values.variances + at : nullptr);
    d_single.apply(system.input.chips + first * system.rows(), scale, end - first,
                   values.means ? values.means + at : nullptr, values.evidence + at,
                   values.precisions + at);
    return true;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/sphere.h"

#include <algorithm>

namespace gr::ud_cdma {

const float* triangle_search::signs_of(const uint8_t* word)
{
    for (size_t bit = 0; bit < d_system.bits(); ++bit)
        d_signs[bit] = 2 * word[bit] - 1;
    return d_signs.data();
}

/// Until it has seen a tie, it looks as far beyond the nearest word as rounding could put one.
finding triangle_search::nearest(const observation& symbol, const uint8_t* best, uint8_t* bits)
{
    double least = best ? d_system.distance(signs_of(best)) : infinity;
    if (best)
        std::copy_n(best, symbol.bits, bits);
    bool tied = false;
    const auto radius = [&] { return least + (tied ? -1 : 1) * d_system.precision(least); };
    d_word.resize(symbol.bits);
    const bool complete = walk(radius(), [&](const float* signs, double distance) {
        std::transform(signs, signs + symbol.bits, d_word.begin(), [](float x) { return x > 0; });
        const bool close = least - distance < d_system.precision(distance) &&
                           !std::equal(d_word.begin(), d_word.end(), bits);
        // In little noise, a prior weighs less than the triangle's rounding.
        const auto is_nearer = [&] {
            return close && symbol.priors ? symbol.distance(d_word.data()) < symbol.distance(bits)
                                          : distance < least;
        };
        if (close && symbol.tie(bits, d_word.data()))
            tied = true;
        else if (is_nearer())
            tied = false, least = distance, std::copy(d_word.begin(), d_word.end(), bits);
        return radius();
    });
    return !complete ? finding::guess : tied ? finding::tied : finding::proved;
}

depth_first::depth_first(const triangle& system, int64_t nodes)
    : triangle_search(system), d_nodes(nodes), d_far(system.bits())
{
}

bool depth_first::walk(double radius, const visitor& visit)
{
    const size_t levels = d_system.levels();
    std::fill(d_signs.begin(), d_signs.end(), 0.0f);
    double distance = 0;
    int64_t budget = d_nodes;
    for (size_t depth = levels;;) {
        if (depth == 0) {
            radius = visit(d_signs.data(), distance);
        } else { // go down the nearer branch, and note the other
            const float rest = d_system.rest(--depth, d_signs.data()),
                        pivot = d_system.pivot(depth);
            const double near = std::abs(rest) - pivot, far = std::abs(rest) + pivot;
            d_far[depth] = distance + far * far;
            distance += near * near;
            if (distance < radius) {
                if (budget-- <= 0)
                    return false;
                if (budget % 65536 == 65535)
                    check_interruption();
                d_signs[d_system.bit(depth)] = rest > 0 ? 1 : -1;
                continue;
            }
        }
        while (depth < levels && !(d_far[depth] < radius))
            ++depth;
        if (depth == levels)
            return true;
        if (budget-- <= 0)
            return false;
        distance = std::exchange(d_far[depth], infinity);
        d_signs[d_system.bit(depth)] *= -1;
    }
}

} // namespace gr::ud_cdma

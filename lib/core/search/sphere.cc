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

finding triangle_search::nearest(const observation& symbol, const uint8_t* best, uint8_t* bits)
{
    double radius = best ? d_system.distance(signs_of(best)) : infinity;
    if (best)
        std::copy_n(best, symbol.bits, bits);
    const bool complete = walk(radius, [&](const float* signs, double distance) {
        for (int bit = 0; bit < symbol.bits; ++bit)
            bits[bit] = signs[bit] > 0;
        return distance;
    });
    return complete ? finding::proved : finding::guess;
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

beam::beam(const triangle& system, size_t width)
    : triangle_search(system), d_width(width), d_paths(width * system.stride())
{
}

bool beam::walk(double radius, const visitor& visit)
{
    const size_t stride = d_system.stride();
    const auto signs = [&](size_t slot) { return &d_paths[slot * stride]; };
    const auto nearer = [](const path& a, const path& b) { return a.distance < b.distance; };
    std::fill_n(signs(0), stride, 0.0f);
    d_kept.assign(1, {0, 0, 0});
    bool complete = true;
    for (size_t level = d_system.levels(); level-- > 0;) {
        d_next.clear();
        for (const path& parent : d_kept) {
            const float rest = d_system.rest(level, signs(parent.slot));
            for (float sign : {-1.0f, 1.0f}) {
                const float error = rest - sign * d_system.pivot(level);
                if (const float distance = parent.distance + error * error; distance < radius)
                    d_next.push_back({distance, parent.slot, sign});
            }
        }
        if (d_next.size() > d_width) {
            std::nth_element(d_next.begin(), d_next.begin() + d_width, d_next.end(), nearer);
            d_next.resize(d_width);
            complete = false;
        }

        // A first child keeps its parent's slot, and a second one takes that of a parent with none.
        d_children.assign(d_width, 0);
        for (const path& child : d_next)
            ++d_children[child.slot];
        d_free.clear();
        for (uint32_t slot = 0; slot < d_width; ++slot)
            if (!d_children[slot])
                d_free.push_back(slot);
        for (path& child : d_next) {
            if (d_children[child.slot]-- == 2) {
                std::copy_n(signs(child.slot), stride, signs(d_free.back()));
                child.slot = d_free.back();
                d_free.pop_back();
            }
            signs(child.slot)[d_system.bit(level)] = child.sign;
        }
        std::swap(d_kept, d_next);
    }
    for (const path& word : d_kept)
        if (word.distance < radius)
            radius = visit(signs(word.slot), word.distance);
    return complete;
}

} // namespace gr::ud_cdma

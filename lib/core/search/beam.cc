// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/beam.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

constexpr size_t spare_share = 16; // a beam may lack one path in so many, unless its drops count
constexpr int most_counts = 8;     // of a level's children; most levels take two or three

} // namespace

double breadth_first::visit_words(double radius, const visitor& visit)
{
    for (size_t path = 0; path < d_paths.size; ++path) {
        if (d_paths.distances[path] < radius) {
            d_paths.write_signs(path, d_signs);
            radius = visit(d_signs.data(), d_paths.distances[path]);
        }
    }
    return radius;
}

/// The distance, up to `limit`, within which the children fill the beam. Counting them is far
/// quicker than sorting them, so this goes by the secant method from where the last level ended.
float beam::threshold_for_width(float least, float limit)
{
    if (2 * d_paths.size <= width)
        return limit;
    const size_t fewest = on_drop ? width : width - width / spare_share;
    const float aim = (fewest + width) / 2.0f;
    float low = least, high = limit, threshold = std::min(least + d_span, limit), step = 0;
    size_t below = 0, count = 0;
    for (int tries = 0; tries < most_counts; ++tries) {
        const size_t before = std::exchange(count, d_paths.count_within(threshold));
        if (count <= width && (count >= fewest || threshold == limit)) {
            d_span = threshold - least;
            return threshold;
        }
        if (count > width)
            high = threshold;
        else
            low = threshold, below = count;
        if (tries)
            d_spacing = std::abs(step) / std::max(std::abs(float(count) - before), 0.5f);
        float next = std::min(threshold + (aim - count) * d_spacing, limit);
        if (!(low < next && (next < high || (next == limit && count <= width))))
            next = (low + high) / 2;
        step = next - std::exchange(threshold, next);
    }
    threshold = threshold_by_sorting(low, high, below);
    d_span = threshold - least;
    return threshold;
}

/// For children too close together to be counted apart. `below` are nearer than `low`. Where
/// several tie for the last places, the spare ones are moved out by the least step.
float beam::threshold_by_sorting(float low, float high, size_t below)
{
    d_edge.clear();
    for (const aligned_floats& children : d_paths.children)
        std::copy_if(children.begin(), children.begin() + d_paths.size, std::back_inserter(d_edge),
                     [&](float distance) { return low <= distance && distance < high; });
    if (below + d_edge.size() <= width)
        return high;
    const auto first_out = d_edge.begin() + (width - below);
    std::nth_element(d_edge.begin(), first_out, d_edge.end());
    const float edge = *first_out, beyond = std::nextafter(edge, INFINITY);
    ptrdiff_t places = std::count(d_edge.begin(), first_out, edge);
    for (aligned_floats& children : d_paths.children)
        for (size_t path = 0; path < d_paths.size; ++path)
            if (children[path] == edge && places-- <= 0)
                children[path] = beyond;
    return beyond;
}

bool beam::walk(double radius, const visitor& visit)
{
    // In units of the noise, a beam's paths span about the log of their number. The first guesses
    // must not come from the last symbol, or its word could depend on that.
    const float temperature = 2 * d_system.regulariser();
    const float margin = d_log_odds ? d_log_odds * temperature : far_away;
    d_span = temperature * std::log(width + 1.0f);
    d_spacing = temperature / width;
    float nearest_dropped = INFINITY;
    for (d_paths.start(); !d_paths.has_ended();) {
        const float least = d_paths.branch();
        const float limit = std::min<double>(radius, least * (1 + 0x1p-22f) + margin);
        const float threshold = threshold_for_width(least, limit);
        if (on_drop && threshold < limit)
            on_drop(d_paths, threshold, limit);
        nearest_dropped = std::min(nearest_dropped, d_paths.keep_within(threshold));
    }
    return nearest_dropped >= float(visit_words(radius, visit));
}

bool proof::walk(double radius, const visitor& visit)
{
    const int64_t widest = tuning::widest_over_mean * d_nodes / d_system.bits();
    int64_t budget = d_nodes;
    for (d_paths.start(); !d_paths.has_ended();) {
        d_paths.advance(radius);
        const int64_t size = d_paths.size;
        if ((budget -= size) < 0 || size > widest)
            return false;
    }
    visit_words(radius, visit);
    return true;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/frontier.h"
#include "search/sphere.h"

namespace gr::ud_cdma {

/// A search that takes all of its paths down a level at a time.
class breadth_first : public triangle_search
{
protected:
    explicit breadth_first(const triangle& system) : triangle_search(system), d_paths(system) {}

    /// Visits the words that the paths have come to, and returns the radius that is left.
    double visit_words(double radius, const visitor& visit);

    frontier d_paths;
};

/// Keeps the nearest paths at each level: `width` of them, or nearly. Unlike the depth-first
/// search, it does not spend its budget under one early mistake.
class beam final : public breadth_first
{
public:
    /// If `log_odds` is not 0, it also drops a path that the nearest leads by so much.
    beam(const triangle& system, size_t width, float log_odds = 0)
        : breadth_first(system), width(width), d_log_odds(log_odds)
    {
    }

    bool walk(double radius, const visitor& visit) override;

    /// If set, it is shown each level that had no room for the children from the one distance up
    /// to the other.
    std::function<void(const frontier& paths, float from, float to)> on_drop;

    size_t width;

private:
    float threshold_for_width(float least, float limit);
    float threshold_by_sorting(float low, float high, size_t below);

    const float d_log_odds;
    float d_span = 0, d_spacing = 0; // of the last full level: of all its paths, and at its edge
    std::vector<float> d_edge;
};

/// Follows every path within the radius, or gives up once they would come to over `nodes`.
class proof final : public breadth_first
{
public:
    proof(const triangle& system, int64_t nodes) : breadth_first(system), d_nodes(nodes) {}
    bool walk(double radius, const visitor& visit) override;

private:
    const int64_t d_nodes;
};

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/search.h"
#include "search/triangle.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <limits>
#include <utility>

namespace gr::ud_cdma {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A search of a triangle, which the chain has prepared for the symbol.
class triangle_search : public hard_search
{
public:
    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) final;

    /// Visits a word within the radius, and gives the radius from then on.
    using visitor = std::function<double(const float* signs, double distance)>;

    /// Returns whether it has visited all words within the radius.
    virtual bool walk(double radius, const visitor& visit) = 0;

    /// Writes a word as signs, and returns them.
    const float* signs_of(const uint8_t* word);

protected:
    explicit triangle_search(const triangle& system) : d_system(system), d_signs(system.stride()) {}

    const triangle& d_system;
    aligned_floats d_signs;

private:
    std::vector<uint8_t> d_word;
};

/// Goes down the nearer branch first, and comes back for the others, for at most `nodes` nodes.
class depth_first final : public triangle_search
{
public:
    depth_first(const triangle& system, int64_t nodes);
    bool walk(double radius, const visitor& visit) override;

private:
    const int64_t d_nodes;
    std::vector<double> d_far; // at each level, the distance of the branch not yet taken
};

} // namespace gr::ud_cdma

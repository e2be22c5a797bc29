// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/sphere.h"

namespace gr::ud_cdma {

/// Keeps the `width` nearest paths at each level. Unlike the depth-first search, it does not spend
/// its budget under one early mistake.
class beam final : public triangle_search
{
public:
    beam(const triangle& system, size_t width) : triangle_search(system), width(width) {}
    bool walk(double radius, const visitor& visit) override;

    /// A path has a bit for each level that it has decided, 1 for a sign of +1. The first level
    /// decided, which is the triangle's last, is the lowest bit of its first block.
    using block = uint64_t;
    size_t blocks() const { return (d_system.levels() + 63) / 64; }

    /// If set, it is shown each path within the radius for which there was no room.
    std::function<void(size_t level, const block* path, float distance)> on_drop;

    size_t width;

private:
    void tabulate(size_t level);
    void branch(size_t level);
    bool select(float radius);
    void report_drops(size_t level, float radius);
    void extend(size_t level);
    void write_children(size_t level, const std::vector<uint32_t>& children,
                        std::vector<block>& paths) const;

    std::vector<float> d_tables; // what each value of each byte of a path adds to `rest`
    std::vector<block> d_paths, d_longer, d_dropped; // [path][block]
    std::vector<float> d_distances;                  // of the paths
    std::vector<float> d_children;                   // [path][sign]: their distances
    std::vector<uint32_t> d_kept, d_edge, d_counts;
    std::vector<uint16_t> d_bins;
};

} // namespace gr::ud_cdma

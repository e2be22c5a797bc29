// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/triangle.h"

namespace gr::ud_cdma {

/// The paths that a breadth-first search of a triangle holds at one level, with a path in each
/// lane.
///
/// A path has a bit for each level that it has decided, 1 for a sign of +1. The first level
/// decided, which is the triangle's last, is the lowest bit of its first block.
struct frontier {
    using block = uint32_t;
    static constexpr size_t block_bits = 32;
    using blocks = std::vector<block, vector_aligned<block>>;

    explicit frontier(const triangle& system) : system(system) {}

    /// One path, which has decided nothing.
    void start();

    /// The level that the paths decide next.
    size_t level() const { return system.levels() - 1 - depth; }
    bool has_ended() const { return depth == system.levels() || size == 0; }

    /// Finds the distances of each path's two children, and returns the least.
    float branch();

    /// How many children are nearer than this.
    size_t count_within(float threshold) const;

    /// Goes on with the children that are nearer than this. Returns the least distance of the
    /// others.
    float keep_within(float threshold);

    /// `branch` and `keep_within` in one pass, where the threshold is known beforehand.
    void advance(float radius);

    /// Of a path that has decided every level; a bit with no level gets 0.
    void write_signs(size_t path, aligned_floats& signs) const;

    const triangle& system;
    size_t depth = 0, size = 0;      // levels decided, and paths
    aligned_floats distances;        // padded with infinity, as are the children's
    aligned_floats children[2];      // their distances: [bit][path]
    std::vector<blocks> paths, kept; // [block][path]
    std::vector<int> bits;           // of the word, by depth
};

} // namespace gr::ud_cdma

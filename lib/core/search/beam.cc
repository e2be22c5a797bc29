// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/beam.h"

#include <algorithm>
#include <cmath>

namespace gr::ud_cdma {
namespace {

constexpr size_t byte_values = 256;
constexpr size_t most_bins = 2048;          // their counts stay in the first cache
constexpr size_t paths_worth_a_check = 512; // a level then takes 100 times as long as the check

} // namespace

/// Each sign doubles its byte's table.
void beam::tabulate(size_t level)
{
    const size_t last = d_system.levels() - 1, decided = last - level;
    d_tables.resize((decided + 7) / 8 * byte_values);
    for (size_t first = 0; first < decided; first += 8) {
        float* table = &d_tables[first / 8 * byte_values];
        const size_t count = std::min<size_t>(8, decided - first);
        table[0] = 0;
        for (size_t i = 0; i < count; ++i)
            table[0] -= d_system.weight(level, last - first - i);
        for (size_t i = 0, half = 1; i < count; ++i, half *= 2) {
            const float step = 2 * d_system.weight(level, last - first - i);
#pragma omp simd
            for (size_t value = 0; value < half; ++value)
                table[half + value] = table[value] + step;
        }
    }
}

void beam::branch(size_t level)
{
    tabulate(level);
    const size_t paths = d_distances.size(), stride = blocks(),
                 bytes = d_tables.size() / byte_values;
    const float target = d_system.target(level), pivot = d_system.pivot(level);
    d_children.resize(2 * paths);
    for (size_t path = 0; path < paths; ++path) {
        const block* own = &d_paths[path * stride];
        const float* table = d_tables.data();
        float rest = target;
        size_t left = bytes;
        for (; left >= 8; left -= 8, ++own)
#pragma GCC unroll 8
            for (int shift = 0; shift < 64; shift += 8, table += byte_values)
                rest += table[uint8_t(*own >> shift)];
        for (block signs = left ? *own : 0; left--; signs >>= 8, table += byte_values)
            rest += table[uint8_t(signs)];
        d_children[2 * path] = d_distances[path] + (rest + pivot) * (rest + pivot);
        d_children[2 * path + 1] = d_distances[path] + (rest - pivot) * (rest - pivot);
    }
}

/// Lists the `width` nearest children within the radius, and says whether those are all. A
/// histogram finds them without a branch to mispredict, but for those in the bin at the edge.
bool beam::select(float radius)
{
    const size_t count = d_children.size();
    const float* distances = d_children.data();
    uint32_t within = 0;
    float least = far_away, most = 0;
#pragma omp simd reduction(+ : within) reduction(min : least) reduction(max : most)
    for (size_t path = 0; path < count / 2; ++path) {
        const float first = distances[2 * path], second = distances[2 * path + 1];
        const float nearer = first < second ? first : second;
        within += (first < radius) + (second < radius);
        least = least < nearer ? least : nearer;
        most = most > nearer ? most : nearer;
    }
    d_kept.resize(count);
    size_t kept = 0;
    if (within <= width) {
        for (uint32_t child = 0; child < count; ++child) {
            d_kept[kept] = child;
            kept += distances[child] < radius;
        }
        d_kept.resize(kept);
        return true;
    }

    // A full beam has `width` children up to `most`. The last bin takes all that are further.
    const float bins = std::min(width, most_bins);
    const float scale = bins / std::max(std::min(most, radius) - least, 1 / far_away);
    d_bins.resize(count);
    uint16_t* bin_of = d_bins.data();
#pragma omp simd
    for (size_t child = 0; child < count; ++child) {
        const float bin = (distances[child] - least) * scale;
        bin_of[child] = int(bin < bins ? bin : bins);
    }
    d_counts.assign(bins + 1, 0);
    for (size_t child = 0; child < count; ++child)
        ++d_counts[bin_of[child]];
    size_t edge = 0;
    for (size_t total = d_counts[0]; total <= width;)
        total += d_counts[++edge];
    d_edge.resize(d_counts[edge] + 1);
    uint32_t *nearer = d_kept.data(), *at_edge = d_edge.data();
    for (uint32_t child = 0; child < count; ++child) {
        nearer[kept] = *at_edge = child;
        kept += bin_of[child] < edge;
        at_edge += bin_of[child] == edge;
    }
    d_edge.pop_back();
    std::nth_element(d_edge.begin(), d_edge.begin() + (width - kept), d_edge.end(),
                     [&](uint32_t a, uint32_t b) { return distances[a] < distances[b]; });
    std::copy_n(d_edge.begin(), width - kept, d_kept.begin() + kept);
    d_kept.resize(width);
    return false;
}

/// Writes the paths of these children of the level.
void beam::write_children(size_t level, const std::vector<uint32_t>& children,
                          std::vector<block>& paths) const
{
    const size_t stride = blocks(), depth = d_system.levels() - 1 - level;
    paths.resize(children.size() * stride);
    for (size_t at = 0; at < stride; ++at) {
        const block *from = d_paths.data() + at, plus = block(at == depth / 64) << depth % 64;
        block* to = paths.data() + at;
        for (const uint32_t child : children)
            *to = from[child / 2 * stride] | child % 2 * plus, to += stride;
    }
}

void beam::extend(size_t level)
{
    d_distances.resize(d_kept.size());
    std::transform(d_kept.begin(), d_kept.end(), d_distances.begin(),
                   [&](uint32_t child) { return std::exchange(d_children[child], INFINITY); });
    write_children(level, d_kept, d_longer);
}

/// `extend` has put those that were kept beyond any radius.
void beam::report_drops(size_t level, float radius)
{
    d_edge.resize(d_children.size());
    size_t dropped = 0;
    for (uint32_t child = 0; child < d_children.size(); ++child) {
        d_edge[dropped] = child;
        dropped += d_children[child] < radius;
    }
    d_edge.resize(dropped);
    write_children(level, d_edge, d_dropped);
    for (size_t i = 0, stride = blocks(); i < dropped; ++i)
        on_drop(level, &d_dropped[i * stride], d_children[d_edge[i]]);
}

bool beam::walk(double radius, const visitor& visit)
{
    const size_t levels = d_system.levels(), stride = blocks();
    d_paths.assign(stride, 0);
    d_distances.assign(1, 0);
    bool complete = true;
    for (size_t level = levels; level-- > 0 && !d_distances.empty();) {
        if (d_distances.size() * stride >= paths_worth_a_check)
            check_interruption();
        branch(level);
        const bool all = select(radius);
        extend(level);
        if (!all && on_drop)
            report_drops(level, radius);
        complete &= all;
        d_paths.swap(d_longer);
    }
    std::fill(d_signs.begin(), d_signs.end(), 0.0f);
    for (size_t path = 0; path < d_distances.size(); ++path) {
        if (!(d_distances[path] < radius))
            continue;
        for (size_t depth = 0; depth < levels; ++depth)
            d_signs[d_system.bit(levels - 1 - depth)] =
                2 * int(d_paths[path * stride + depth / 64] >> depth % 64 & 1) - 1;
        radius = visit(d_signs.data(), d_distances[path]);
    }
    return complete;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/frontier.h"

#include <gnuradio/ud_cdma/interruption.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "search/frontier.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

namespace path_lanes {

using Floats = CappedTag<float, widest_vector>;
using Row = Vec<Floats>;
constexpr Floats d;
constexpr RebindToUnsigned<Floats> binary;
constexpr size_t block_bits = frontier::block_bits;

/// A table that fits a vector is read by one shuffle. Narrow vectors do better with a table for
/// each byte.
HWY_INLINE size_t group_bits() { return Lanes(d) == 16 ? 4 : Lanes(d) == 8 ? 3 : 8; }

HWY_INLINE Row look_up(const float* table, Vec<decltype(binary)> block)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2 // whose shuffles read only an index's low bits
    return TableLookupLanes(Load(d, table), decltype(IndicesFromVec(d, block)){block.raw});
#else
    const auto value =
        BitCast(RebindToSigned<Floats>(), And(block, Set(binary, (1 << group_bits()) - 1)));
    return Lanes(d) < 8 ? GatherIndex(d, table, value)
                        : TableLookupLanes(Load(d, table), IndicesFromVec(d, value));
#endif
}

/// For each mask of 8 lanes, those that it has.
struct lane_lists {
    alignas(32) int32_t of[256][8] = {};

    constexpr lane_lists()
    {
        for (int mask = 0; mask < 256; ++mask)
            for (int lane = 0, count = 0; lane < 8; ++lane)
                if (mask >> lane & 1)
                    of[mask][count++] = lane;
    }
};

/// As Compress, which below AVX-512 copies its table in each call with Highway 1.0 and GCC.
HWY_INLINE Row compress(Row values, Mask<Floats> kept)
{
    if (Lanes(d) > 8)
        return Compress(values, kept);
    static constexpr lane_lists lists;
    uint8_t mask[8];
    StoreMaskBits(d, kept, mask);
    return TableLookupLanes(values, SetTableIndices(d, lists.of[mask[0]]));
}

HWY_INLINE Vec<decltype(binary)> compress(Vec<decltype(binary)> paths, Mask<Floats> kept)
{
    return BitCast(binary, compress(BitCast(d, paths), kept));
}

/// Writes the table of the `count` levels of these bits. Those beyond a vector double it.
HWY_INLINE void tabulate(const float* weights, const int* bits, size_t count, float* table)
{
    Row sums = Zero(d);
    size_t i = 0, filled = 1;
    for (; filled < Lanes(d) && i < count; ++i, filled *= 2) {
        const auto plus = RebindMask(d, TestBit(Iota(binary, 0), Set(binary, filled)));
        sums = MulAdd(Set(d, weights[bits[i]]), IfThenElse(plus, Set(d, 1), Set(d, -1)), sums);
    }
    Store(sums, d, table);
    for (; Lanes(d) < 8 && i < count; ++i, filled *= 2) {
        const Row weight = Set(d, weights[bits[i]]);
        for (size_t at = 0; at < filled; at += Lanes(d)) {
            Store(Add(Load(d, table + at), weight), d, table + filled + at);
            Store(Sub(Load(d, table + at), weight), d, table + at);
        }
    }
}

/// Returns the tables of the paths' level. Those of a short word are kept for the next search.
HWY_INLINE const float* tabulate(frontier& self)
{
    constexpr size_t most_kept = 1 << 16; // entries, which stay in the second cache
    triangle::rest_tables& known = self.system.tables;
    const size_t entries = 1 << group_bits(), levels = self.bits.size();
    const size_t each = (levels / group_bits() + self.paths.size()) * entries;
    const bool keeps = levels * each <= most_kept;
    if (known.entries != entries) {
        known.values.resize(keeps ? levels * each : each);
        known.entries = entries, known.depths = 0;
    }
    float *const tables = &known.values[keeps ? self.depth * each : 0], *table = tables;
    if (self.depth < known.depths)
        return tables;
    known.depths += keeps;
    const float* weights = self.system.weights(self.level());
    for (size_t first = 0; first < self.depth; first += block_bits) {
        const size_t end = std::min(first + block_bits, self.depth);
        size_t at = first;
        for (; at + group_bits() <= end; at += group_bits(), table += entries)
            tabulate(weights, &self.bits[at], group_bits(), table);
        if (at < end)
            tabulate(weights, &self.bits[at], end - at, table), table += entries;
    }
    return tables;
}

/// Gives `take` the children's distances for `Count` vectors of paths, which share each table.
template <size_t Count, typename Take>
HWY_INLINE void branch(const frontier& self, const float* table, size_t at, Row target, Row pivot,
                       Take& take)
{
    const size_t lanes = Lanes(d), depth = self.depth;
    Row rests[Count];
    Vec<decltype(binary)> blocks[Count];
    std::fill_n(rests, Count, target);
    for (size_t first = 0; first < depth; first += block_bits) {
        for (size_t n = 0; n < Count; ++n)
            blocks[n] = Load(binary, &self.paths[first / block_bits][at + n * lanes]);
        const auto add_group = [&]() HWY_ATTR {
            for (size_t n = 0; n < Count; ++n) {
                rests[n] = Add(rests[n], look_up(table, blocks[n]));
                blocks[n] = ShiftRightSame(blocks[n], group_bits());
            }
            table += 1 << group_bits();
        };
        if (depth - first >= block_bits) // a count that the compiler can unroll
            for (size_t done = 0; done < block_bits; done += group_bits())
                add_group();
        else
            for (size_t done = first; done < depth; done += group_bits())
                add_group();
    }
    const float* distances = self.distances.data();
    for (size_t n = 0; n < Count; ++n, at += lanes) {
        const Row before = Load(d, distances + at);
        const Row low = Add(rests[n], pivot), high = Sub(rests[n], pivot);
        take(at, MulAdd(low, low, before), MulAdd(high, high, before));
    }
}

template <typename Take>
HWY_INLINE void branch_all(frontier& self, Take take)
{
    const float* tables = tabulate(self);
    const Row target = Set(d, self.system.target(self.level()));
    const Row pivot = Set(d, self.system.pivot(self.level()));
    const size_t size = self.size, lanes = Lanes(d);
    size_t at = 0;
    for (; at + 3 * lanes < size; at += 4 * lanes)
        branch<4>(self, tables, at, target, pivot, take);
    if (at + lanes < size)
        branch<2>(self, tables, at, target, pivot, take), at += 2 * lanes;
    if (at < size)
        branch<1>(self, tables, at, target, pivot, take);
}

} // namespace path_lanes

float branch_simd(frontier& self)
{
    using namespace path_lanes;
    float *lower = self.children[0].data(), *upper = self.children[1].data();
    Row least = Set(d, INFINITY);
    branch_all(self, [&](size_t at, Row minus, Row plus) HWY_ATTR {
        Store(minus, d, lower + at);
        Store(plus, d, upper + at);
        least = Min(least, Min(minus, plus));
    });
    return GetLane(MinOfLanes(d, least));
}

void advance_simd(frontier& self, float radius)
{
    using namespace path_lanes;
    const size_t last = self.depth / block_bits;
    const auto new_bit = Set(binary, 1u << self.depth % block_bits);
    const frontier::block* from = self.paths[last].data();
    frontier::block* to = self.kept[last].data();
    float* distances = self.children[0].data();
    size_t count = 0;
    branch_all(self, [&](size_t at, Row minus, Row plus) HWY_ATTR {
        const auto lower = Lt(minus, Set(d, radius)), upper = Lt(plus, Set(d, radius));
        const size_t between = count + CountTrue(d, lower);
        const auto keep = [&](auto minus_path, auto plus_path, auto* kept) HWY_ATTR {
            StoreU(compress(minus_path, lower), DFromV<decltype(minus_path)>(), kept + count);
            StoreU(compress(plus_path, upper), DFromV<decltype(minus_path)>(), kept + between);
        };
        keep(minus, plus, distances);
        keep(Load(binary, from + at), Or(Load(binary, from + at), new_bit), to);
        for (size_t block = 0; block < last; ++block) {
            const auto path = Load(binary, &self.paths[block][at]);
            keep(path, path, self.kept[block].data());
        }
        count = between + CountTrue(d, upper);
    });
    StoreU(Set(d, INFINITY), d, distances + count);
    self.size = count;
}

size_t count_within_simd(const frontier& self, float threshold)
{
    using namespace path_lanes;
    const float *minus = self.children[0].data(), *plus = self.children[1].data();
    size_t count = 0;
    for (size_t at = 0; at < self.size; at += Lanes(d))
        count += CountTrue(d, Lt(Load(d, minus + at), Set(d, threshold))) +
                 CountTrue(d, Lt(Load(d, plus + at), Set(d, threshold)));
    return count;
}

/// Each block takes a pass of its own, so that no loop is nested in another. The last one, which
/// gets the new bit, takes the distances too.
float keep_within_simd(frontier& self, float threshold)
{
    using namespace path_lanes;
    const size_t size = self.size, last = self.depth / block_bits;
    const Row limit = Set(d, threshold);
    const auto each_child = [&](size_t block, frontier::block new_bit, auto also) HWY_ATTR {
        const frontier::block* from = self.paths[block].data();
        frontier::block* to = self.kept[block].data();
        size_t count = 0;
        for (const bool plus : {false, true}) {
            const float* children = self.children[plus].data();
            const auto own = Set(binary, plus ? new_bit : 0);
            for (size_t at = 0; at < size; at += Lanes(d)) {
                const Row distances = Load(d, children + at);
                const auto within = Lt(distances, limit);
                StoreU(compress(Or(Load(binary, from + at), own), within), binary, to + count);
                also(distances, within, count);
                count += CountTrue(d, within);
            }
        }
        return count;
    };
    for (size_t block = 0; block < last; ++block)
        each_child(block, 0, [](Row, Mask<Floats>, size_t) HWY_ATTR {});

    float* kept_distances = self.distances.data();
    const Row none = Set(d, INFINITY);
    Row nearest_left = none;
    self.size = each_child(last, 1u << self.depth % block_bits,
                           [&](Row distances, Mask<Floats> within, size_t count) HWY_ATTR {
                               StoreU(compress(distances, within), d, kept_distances + count);
                               nearest_left =
                                   Min(nearest_left, IfThenElse(within, none, distances));
                           });
    StoreU(none, d, kept_distances + self.size);
    return GetLane(MinOfLanes(d, nearest_left));
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {
namespace {

constexpr size_t blocks_worth_a_check = 4096; // a level then takes 100 times as long as the check

/// For the children of its paths, and a vector of padding.
size_t room_for(const frontier& self) { return 2 * padded(self.size) + widest_vector; }

void make_room(frontier& self)
{
    for (aligned_floats* each : {&self.distances, &self.children[0], &self.children[1]})
        each->resize(room_for(self));
    for (size_t block = 0; block < self.paths.size(); ++block)
        self.paths[block].resize(room_for(self)), self.kept[block].resize(room_for(self));
}

HWY_INLINE void prepare_level(frontier& self)
{
    if (self.size * self.paths.size() >= blocks_worth_a_check)
        check_interruption();
    if (self.distances.size() < room_for(self))
        make_room(self);
    if (self.depth % self.block_bits == 0)
        std::fill_n(self.paths[self.depth / self.block_bits].begin(), padded(self.size), 0);
}

} // namespace

HWY_EXPORT(branch_simd);
HWY_EXPORT(advance_simd);
HWY_EXPORT(count_within_simd);
HWY_EXPORT(keep_within_simd);

void frontier::start()
{
    paths.resize(system.bits() / block_bits + 1);
    kept.resize(paths.size());
    bits.resize(system.levels());
    for (size_t level = 0; level < bits.size(); ++level)
        bits[bits.size() - 1 - level] = system.bit(level);
    depth = 0;
    size = 1;
    prepare_level(*this);
    std::fill_n(distances.begin(), widest_vector, INFINITY);
    distances[0] = 0;
}

float frontier::branch()
{
    prepare_level(*this);
    return HWY_DYNAMIC_DISPATCH(branch_simd)(*this);
}

void frontier::advance(float radius)
{
    prepare_level(*this);
    HWY_DYNAMIC_DISPATCH(advance_simd)(*this, radius);
    distances.swap(children[0]);
    paths.swap(kept);
    ++depth;
}

size_t frontier::count_within(float threshold) const
{
    return HWY_DYNAMIC_DISPATCH(count_within_simd)(*this, threshold);
}

float frontier::keep_within(float threshold)
{
    const float nearest_left = HWY_DYNAMIC_DISPATCH(keep_within_simd)(*this, threshold);
    paths.swap(kept);
    ++depth;
    return nearest_left;
}

void frontier::write_signs(size_t path, aligned_floats& signs) const
{
    std::fill(signs.begin(), signs.end(), 0.0f);
    for (size_t at = 0; at < depth; ++at)
        signs[bits[at]] = 2 * int(paths[at / block_bits][path] >> at % block_bits & 1) - 1;
}

} // namespace gr::ud_cdma
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/lanes.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/lanes.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// Needs highway.h first.
#include "dsp/transpose-inl.h"

// The chips are turned into rows, with a lane for each symbol. From there on, the code is that of
// one symbol, without a branch. lattice_search.cc does the same rounding in plain code.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Row = Vec<Floats>;

/// Adding it rounds, and leaves the integer in the low bits.
HWY_INLINE Row whole_numbers_only() { return Set(Floats(), 0x1.8p23f); }

HWY_INLINE Row error_of(Row count)
{
    return Sub(count, Sub(Add(count, whole_numbers_only()), whole_numbers_only()));
}

/// Moves some of the least sure entries on to their next nearest values, so as to reach the point
/// of this rank. Returns where that may lie elsewhere: by another entry, or in the other coset.
template <int Movable>
Mask<Floats> move_entries(float* HWY_RESTRICT rows, size_t chips, int rank, Row offset,
                          Row other_coset)
{
    constexpr int sets = 1 << Movable;
    const Floats d;
    const RebindToSigned<Floats> whole;
    HWY_ALIGN float sizes[Movable + 1][widest_vector] = {}; // the greatest errors, falling
    for (size_t at = 0; at < chips * widest_vector; at += widest_vector) {
        Row size = Abs(error_of(Sub(Load(d, rows + at), offset)));
        for (float* kept : sizes) {
            const Row greater = Max(size, Load(d, kept));
            size = Min(size, Load(d, kept));
            Store(greater, d, kept);
        }
    }

    // Half the cost of each set of moves, with the set in its last bits: so no two are equal.
    const Row half = Set(d, 0.5f);
    const auto set_bits = Set(whole, sets - 1);
    HWY_ALIGN int32_t keys[sets][widest_vector] = {};
    auto tied = FirstN(d, 0);
    for (int entry = 0; entry < Movable; ++entry) {
        const Row size = Load(d, sizes[entry]);
        tied = Or(tied, And(Eq(size, Load(d, sizes[entry + 1])), Gt(size, Zero(d))));
        for (int set = 1 << entry; set < 2 << entry; ++set) {
            const Row cost =
                Add(BitCast(d, Load(whole, keys[set - (1 << entry)])), Sub(half, size));
            Store(Or(AndNot(set_bits, BitCast(whole, cost)), Set(whole, set)), whole, keys[set]);
        }
    }
    auto key = Zero(whole);
    for (int passed = 0; passed < rank; ++passed) {
        const auto last = key;
        key = BitCast(whole, Set(d, far_away));
        for (const int32_t* each : keys)
            key = IfThenElse(Gt(Load(whole, each), last), Min(key, Load(whole, each)), key);
    }
    const Row limit = Min(Sub(half, Load(d, sizes[Movable])), Mul(other_coset, half));

    for (int entry = 0; entry < Movable; ++entry) {
        const auto in_set = RebindMask(d, TestBit(key, Set(whole, 1 << entry)));
        Store(IfThenElse(in_set, Load(d, sizes[entry]), Set(d, 1)), d, sizes[entry]);
    }
    for (size_t at = 0; at < chips * widest_vector; at += widest_vector) {
        const Row count = Load(d, rows + at), error = error_of(Sub(count, offset));
        auto moves = FirstN(d, 0);
        for (int entry = 0; entry < Movable; ++entry)
            moves = Or(moves, Eq(Abs(error), Load(d, sizes[entry])));
        const Row step = IfThenElseZero(moves, CopySignToAbs(Set(d, 1), error));
        Store(Add(Sub(count, error), step), d, rows + at);
    }
    return Or(tied, Ge(BitCast(d, key), limit));
}

/// Where an entry is too near the middle between two values for single precision to round it
/// surely.
HWY_INLINE Mask<Floats> close_calls(const float* rows, size_t chips, Row offset)
{
    const Floats d;
    const Row first = Load(d, rows);
    Row greatest = Abs(error_of(Add(first, first)));
    for (size_t at = 0; at < chips * widest_vector; at += widest_vector)
        greatest = Max(greatest, Abs(error_of(Sub(Load(d, rows + at), offset))));
    return Gt(greatest, Set(d, 0.499f));
}

/// Counts are in units of the spacing here.
HWY_INLINE void round_to_lattice(const layout& code, const float* centre, int rank, bool leave_ties,
                                 float* HWY_RESTRICT rows, int16_t* HWY_RESTRICT points)
{
    const Floats d;
    const size_t chips = code.chips;
    const Row spacing = Set(d, code.spacing), scale = Set(d, -0.5f / code.spacing);
    Row errors = Zero(d), energy = Zero(d), greatest = Zero(d), least = Set(d, 1);
#pragma GCC unroll 4
    for (size_t chip = 0; chip < chips; ++chip) {
        const Row count = MulAdd(Load(d, rows + chip * widest_vector), scale, Set(d, centre[chip]));
        Store(count, d, rows + chip * widest_vector);
        const Row error = Abs(error_of(count));
        errors = Add(errors, error);
        greatest = Max(greatest, error);
        least = Min(least, error);
        energy = MulAdd(count, count, energy);
    }
    // An entry is as far from the odd numbers as its error is from a half.
    const Row odd_beyond = code.spacing == 2 ? Sub(Set(d, chips / 4.0f), errors) : Set(d, far_away);
    const auto odd = rank == by_first_chip ? Gt(Abs(error_of(Load(d, rows))), Set(d, 0.25f))
                                           : Lt(odd_beyond, Zero(d));
    const Row offset = IfThenElseZero(odd, Set(d, 0.5f));
    auto usable = Lt(energy, Set(d, 0x1p27f)); // every codeword is, and such counts fit 16 bits
    if (leave_ties) {
        const Row slack = IfThenElse(odd, least, Sub(Set(d, 0.5f), greatest));
        usable = And(usable, Gt(Min(slack, Abs(odd_beyond)), Zero(d)));
    }
    if (rank > 0) {
        const auto move = rank == 1   ? move_entries<1>
                          : rank == 2 ? move_entries<2>
                                      : move_entries<4>;
        usable = AndNot(move(rows, chips, rank, offset, Abs(odd_beyond)), usable);
    }
    if (rank == by_first_chip)
        usable = AndNot(close_calls(rows, chips, offset), usable);
    Store(IfThenElse(usable, Load(d, rows), Set(d, beyond_codewords)), d, rows);

    const Rebind<uint16_t, Floats> shorts;
    const Row start =
        MulAdd(offset, spacing, NegMulAdd(spacing, whole_numbers_only(), whole_numbers_only()));
#pragma GCC unroll 4
    for (size_t chip = 0; chip < chips; ++chip) {
        const Row whole =
            Add(Sub(Load(d, rows + chip * widest_vector), offset), whole_numbers_only());
        const auto point = BitCast(RebindToUnsigned<Floats>(), MulAdd(whole, spacing, start));
        StoreU(TruncateTo(shorts, point), shorts,
               reinterpret_cast<uint16_t*>(points) + chip * nda::stride);
    }
}

void load_points_simd(const layout& code, const float* chips, symbol_list symbols, int rank,
                      bool leave_ties, int16_t* points)
{
    HWY_ALIGN float rows[max_chips * widest_vector];
    float centre[max_chips];
    for (int chip = 0; chip < code.chips; ++chip)
        centre[chip] = code.centre[chip] * (1.0f / code.spacing);
    const size_t lanes = Lanes(Floats());
    const bool share_vectors = size_t(code.chips) < lanes && symbols.are_neighbours();
    for (size_t lane = 0; lane < symbols.count; lane += lanes) {
        const bool packed = share_vectors && lane + lanes <= symbols.count;
        if (packed && code.chips == 4)
            transpose_neighbours<4>(chips + 4 * symbols.indices[lane], rows);
        else if (packed && code.chips == 8)
            transpose_neighbours<8>(chips + 8 * symbols.indices[lane], rows);
        else
            transpose(chips, code.chips, symbols.indices + lane, rows);
        round_to_lattice(code, centre, rank, leave_ties, rows, points + lane);
    }
}

using Indicators = CappedTag<int16_t, nda::vector>;

/// The decisions of up to 16 users in a vector of lanes, the first user's in the lowest bit.
HWY_INLINE Vec<Indicators> packed_indicators(const int16_t* const* rows, size_t users, size_t lane)
{
    const Indicators d;
    auto group = Zero(d);
#pragma GCC unroll 16
    for (size_t user = users; user--;)
        group = Sub(Add(group, group), VecFromMask(d, Gt(Load(d, rows[user] + lane), Zero(d))));
    return group;
}

/// Packs the indicators of a group of users into the bits of each lane, and spreads those into
/// bytes at `place(lane)`. Bytes beyond the last user's are of no use.
template <size_t Widest, typename Place>
HWY_INLINE void store_group(const layout& code, const int16_t* indicators, size_t count,
                            size_t first, Place place)
{
    const CappedTag<uint8_t, Widest> bytes;
    const Indicators d;
    const size_t width = Lanes(bytes), halves = width > 16 ? 2 : 1;
    HWY_ALIGN int16_t packed[2 * nda::lanes + 4]; // LoadMaskBits may read 8 bytes
    const int16_t* rows[Widest];
    uint32_t inverted = 0;
    for (size_t bit = 0; bit < width; ++bit) {
        const size_t user = std::min<size_t>(first + bit, code.users() - 1);
        rows[bit] = indicators + code.positions[user] * nda::stride;
        inverted |= uint32_t(!code.negated[user]) << bit;
    }
    for (size_t lane = 0; lane < count; lane += Lanes(d)) {
        const auto low = Xor(packed_indicators(rows, width / halves, lane), Set(d, inverted));
        if (halves == 1) {
            Store(low, d, packed + lane);
        } else {
            const auto high = packed_indicators(rows + Widest / 2, width / 2, lane);
            StoreInterleaved2(low, Xor(high, Set(d, inverted >> 16)), d, packed + 2 * lane);
        }
    }
#pragma GCC unroll 4
    for (size_t lane = 0; lane < count; ++lane) {
        const auto* own = reinterpret_cast<const uint8_t*>(packed + halves * lane);
        if constexpr (Widest == 1)
            *place(lane) = packed[lane];
        else
            StoreU(IfThenElseZero(LoadMaskBits(bytes, own), Set(bytes, 1)), bytes, place(lane));
    }
}

/// Takes the widest groups that the users from `next` on fill. The last may overlap the one before.
template <size_t Widest>
void store_groups(const layout& code, const int16_t* indicators, symbol_list symbols, size_t next,
                  uint8_t* bits)
{
    constexpr size_t narrower = Widest <= 4 ? 1 : Widest / 2;
    const size_t users = code.users(), width = Lanes(CappedTag<uint8_t, Widest>());
    for (; next < users; next += width) {
        if constexpr (Widest > 1)
            if (users < width || users - next <= narrower)
                return store_groups<narrower>(code, indicators, symbols, next, bits);
        const size_t first = std::min(next, users - width);
        store_group<Widest>(code, indicators, symbols.count, first, [=](size_t lane) {
            return bits + first + symbols.indices[lane] * users;
        });
    }
}

/// One group for all the users. What it writes beyond them, the next neighbour covers.
template <size_t Widest>
void store_neighbours(const layout& code, const int16_t* indicators, symbol_list symbols,
                      uint8_t* bits)
{
    const size_t users = code.users();
    uint8_t staged[nda::lanes * Widest];
    store_group<Widest>(code, indicators, symbols.count, 0,
                        [&staged, users](size_t lane) { return staged + lane * users; });
    std::copy_n(staged, symbols.count * users, bits + symbols.indices[0] * users);
}

void store_bits_simd(const layout& code, const int16_t* indicators, symbol_list symbols,
                     uint8_t* bits)
{
    const size_t users = code.users();
    if (users >= Lanes(CappedTag<uint8_t, 16>()) || !symbols.are_neighbours())
        store_groups<32>(code, indicators, symbols, 0, bits);
    else
        (users <= 8 ? store_neighbours<8> : store_neighbours<16>)(code, indicators, symbols, bits);
}

size_t list_rejects_simd(const int16_t* strays, symbol_list symbols, uint32_t* rejects)
{
    const Indicators d;
    size_t left = 0;
    for (size_t first = 0; first < symbols.count; first += Lanes(d)) {
        const auto failed = AndNot(Eq(Load(d, strays + first), Zero(d)),
                                   FirstN(d, std::min(Lanes(d), symbols.count - first)));
        uint64_t lanes = 0;
        StoreMaskBits(d, failed, reinterpret_cast<uint8_t*>(&lanes));
        for (; lanes; lanes &= lanes - 1)
            rejects[left++] = symbols.indices[first + hwy::Num0BitsBelowLS1Bit_Nonzero64(lanes)];
    }
    return left;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(load_points_simd);
HWY_EXPORT(store_bits_simd);
HWY_EXPORT(list_rejects_simd);

void load_points(const layout& code, const float* chips, symbol_list symbols, int rank,
                 bool leave_ties, nda& to)
{
    HWY_DYNAMIC_DISPATCH(load_points_simd)(code, chips, symbols, rank, leave_ties, to.points());
}

void store_bits(const layout& code, const nda& from, symbol_list symbols, uint8_t* bits)
{
    HWY_DYNAMIC_DISPATCH(store_bits_simd)(code, from.indicators(), symbols, bits);
}

size_t list_rejects(const nda& from, symbol_list symbols, uint32_t* rejects)
{
    return HWY_DYNAMIC_DISPATCH(list_rejects_simd)(from.strays(), symbols, rejects);
}

} // namespace gr::ud_cdma
#endif

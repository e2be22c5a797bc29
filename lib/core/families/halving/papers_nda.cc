// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/papers_nda.h"
#include "families/halving/halving.h"
#include "families/nda.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "families/halving/papers_nda.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// With B = (J - R) / 2, half the difference of a point's halves is C m2 - B m3. The entries of C m2
// share one parity and B's first row is zero, so the parities give m3, and then both halves.

HWY_BEFORE_NAMESPACE();
namespace gr::ud_cdma::HWY_NAMESPACE {
using namespace hwy::HWY_NAMESPACE;

using Shorts = CappedTag<int16_t, nda::vector>;
using Row = Vec<Shorts>;
constexpr size_t stride = nda::stride;

/// Turns the rows into those of the two halves, and writes m3. Returns the sum of m3, which is
/// still in each row of the first half: so it belongs to that half's first position, the column of
/// ones.
HWY_INLINE Row split(int half, int16_t* HWY_RESTRICT rows, int16_t* HWY_RESTRICT joined)
{
    const Shorts d;
    const auto difference = [&](int row) HWY_ATTR {
        return ShiftRight<1>(
            Sub(Load(d, rows + row * stride), Load(d, rows + (half + row) * stride)));
    };
    const auto part = [&](int row, Row second) HWY_ATTR {
        Store(Add(Load(d, rows + (half + row) * stride), second), d, rows + row * stride);
        Store(second, d, rows + (half + row) * stride);
    };
    const Row one = Set(d, 1), reference = difference(0);
    Row total = Zero(d);
    if (half == 2) {
        total = And(Xor(difference(1), reference), one);
        Store(total, d, joined);
        part(1, Add(difference(1), total));
    }
    if (half <= 2)
        part(0, reference);
    for (int row = 0; row + 4 <= half; row += 4) {
        // A 4x4 block of B maps (a, b, c, d) to (a, a+b+d, a+b+c, a+b+c+d).
        const Row d0 = difference(row), d1 = difference(row + 1);
        const Row d2 = difference(row + 2), d3 = difference(row + 3);
        const Row m0 = And(Xor(d0, reference), one), m2 = And(Xor(d1, d3), one);
        const Row m3 = And(Xor(d2, d3), one), m1 = Xor(And(Xor(d0, d2), one), m2);
        if (row > 0)
            Store(m0, d, joined + (row - 1) * stride);
        Store(m1, d, joined + row * stride);
        Store(m2, d, joined + (row + 1) * stride);
        Store(m3, d, joined + (row + 2) * stride);
        const Row two = Add(m0, m1), three = Add(two, m2), four = Add(three, m3);
        part(row, Add(d0, m0));
        part(row + 1, Add(d1, Add(two, m3)));
        part(row + 2, Add(d2, three));
        part(row + 3, Add(d3, four));
        total = Add(total, four);
    }
    return total;
}

/// Straight code, for the short codes. Returns the OR of the indicators that may be other than 0
/// and 1.
template <int Chips>
HWY_INLINE Row invert_short(int16_t* HWY_RESTRICT rows, int16_t* HWY_RESTRICT indicators,
                            Row excess)
{
    if constexpr (Chips == 1) {
        const Row indicator = Sub(Load(Shorts(), rows), excess);
        Store(indicator, Shorts(), indicators);
        return indicator;
    } else {
        constexpr int half = Chips / 2, positions = full_positions(half);
        const Row total = split(half, rows, indicators + 2 * positions * stride);
        return Or(invert_short<half>(rows, indicators, Add(excess, total)),
                  invert_short<half>(rows + half * stride, indicators + positions * stride,
                                     Zero(Shorts())));
    }
}

/// Adds the bits that no indicator has to `stray`. Returns false if it gave up.
bool invert(int chips, int16_t* rows, int16_t* indicators, Row excess, Row& stray,
            bool only_codewords)
{
    const Shorts d;
    if (chips <= leaf_chips) {
        const Row all = chips == 4 ? invert_short<4>(rows, indicators, excess)
                                   : invert_short<leaf_chips>(rows, indicators, excess);
        stray = OrAnd(stray, all, Set(d, ~1));
        return !only_codewords || !AllFalse(d, Eq(stray, Zero(d)));
    }
    const int half = chips / 2, positions = full_positions(half);
    const Row total = split(half, rows, indicators + 2 * positions * stride);
    return invert(half, rows + half * stride, indicators + positions * stride, Zero(d), stray,
                  only_codewords) &&
           invert(half, rows, indicators, Add(excess, total), stray, only_codewords);
}

bool run_papers_simd(const layout& code, size_t count, int16_t* rows, int16_t* strays,
                     bool only_codewords)
{
    const Shorts d;
    const size_t positions = code.occupied.size();
    bool hopeful = false;
    for (size_t lane = 0; lane < count; lane += Lanes(d)) {
        int16_t* const indicators = rows + code.chips * stride + lane;
        Row stray = Zero(d);
        const bool whole =
            invert(code.chips, rows + lane, indicators, Zero(d), stray, only_codewords);
        for (size_t position = 0;
             whole && code.positions.size() < positions && position < positions; ++position)
            if (!code.occupied[position])
                stray = Or(stray, Load(d, indicators + position * stride));
        Store(stray, d, strays + lane);
        hopeful |= whole;
    }
    return hopeful;
}

} // namespace gr::ud_cdma::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ud_cdma {

HWY_EXPORT(run_papers_simd);

bool run_papers_nda(const layout& code, size_t count, int16_t* rows, int16_t* stray,
                    bool only_codewords)
{
    return HWY_DYNAMIC_DISPATCH(run_papers_simd)(code, count, rows, stray, only_codewords);
}

} // namespace gr::ud_cdma
#endif

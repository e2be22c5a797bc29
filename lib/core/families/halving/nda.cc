#include "families/halving/nda.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

template <int Chips, bool StandardSeed>
bool split_apart(const int32_t* point, int32_t* marks, leaf*& leaves);

/// With B = (J - R) / 2, half the difference of the point's halves is C m2 - B m3. The entries of
/// C m2 share one parity and B's first row is zero, so the parities give m3, and then both halves.
/// `leaves` is null for the standard seed; otherwise it steps through the leaves.
template <int Chips, bool StandardSeed>
[[gnu::always_inline]] inline bool split(const int32_t* __restrict point, int32_t* __restrict marks,
                                         leaf*& leaves)
{
    if constexpr (Chips == 1) {
        marks[0] = point[0];
        return true;
    } else if constexpr (Chips == leaf_chips && !StandardSeed) {
        float counts[leaf_chips];
        uint8_t found[max_users(leaf_chips)];
        std::copy_n(point, leaf_chips, counts);
        const bool exact = leaves->nearest(counts) == 0;
        leaves++->write_marks(found);
        std::copy(std::begin(found), std::end(found), marks);
        return exact;
    } else {
        constexpr int half = Chips / 2, slots = max_users(half);
        int32_t first[half], second[half], total = 0;
        for (int row = 0; row < half; ++row)
            second[row] = (point[row] - point[half + row]) >> 1;
        const int32_t reference = second[0];
        int32_t* joined = marks + 2 * slots - 1;
        if constexpr (half == 2) {
            total = joined[1] = (second[1] ^ reference) & 1;
            second[1] += total;
        }
        for (int row = 0; row + 4 <= half; row += 4) {
            // A 4x4 block of B maps (a, b, c, d) to (a, a+b+d, a+b+c, a+b+c+d).
            int32_t* group = second + row;
            const int32_t a = (group[0] ^ reference) & 1, c = (group[1] ^ group[3]) & 1;
            const int32_t d = (group[2] ^ group[3]) & 1, b = ((group[0] ^ group[2]) & 1) ^ c;
            if (row > 0)
                joined[row] = a;
            joined[row + 1] = b, joined[row + 2] = c, joined[row + 3] = d;
            group[0] += a, group[1] += a + b + d, group[2] += a + b + c, group[3] += a + b + c + d;
            total += a + b + c + d;
        }
        for (int row = 0; row < half; ++row)
            first[row] = point[half + row] + second[row] - total;
        constexpr auto recurse =
            half >= 16 ? split_apart<std::max(half, 16), StandardSeed> : split<half, StandardSeed>;
        const bool exact = recurse(first, marks, leaves);
        return recurse(second, marks + slots, leaves) && exact;
    }
}

/// Up to 16 chips the recursion is straight code; above, that would outgrow the cache.
template <int Chips, bool StandardSeed>
[[gnu::noinline]] bool split_apart(const int32_t* point, int32_t* marks, leaf*& leaves)
{
    return split<Chips, StandardSeed>(point, marks, leaves);
}

} // namespace

template <int Chips, bool StandardSeed>
bool nda::invert_sized(const int32_t* point)
{
    if constexpr (Chips < max_chips) {
        if (d_code->chips >
            Chips) { // the first call finds the size, and later ones go straight there
            d_invert = &nda::invert_sized<2 * Chips, StandardSeed>;
            return invert(point);
        }
    }
    leaf* leaves = d_leaves.data();
    const bool exact = split<Chips, StandardSeed>(point, d_marks.data(), leaves);
    int32_t stray = 0;
    for (int slot = 0; slot < max_users(Chips); ++slot)
        stray |= d_marks[slot] & d_forbidden[slot];
    return exact && !stray;
}

nda::nda(std::shared_ptr<const halving> code)
    : d_code(std::move(code)), d_marks(d_code->full.size()), d_invert(&nda::invert_sized<4, true>)
{
    for (int occupied : d_code->occupied)
        d_forbidden.push_back(~occupied);
    if (!d_code->standard_seed) {
        d_leaves = make_leaves(*d_code);
        d_invert = &nda::invert_sized<leaf_chips, false>;
    }
}

} // namespace gr::ud_cdma

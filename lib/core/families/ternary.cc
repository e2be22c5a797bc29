// SPDX-License-Identifier: GPL-3.0-or-later
// The ternary families that give up users for a simple decoder.

#include "families/constructions.h"
#include "families/doubling.h"

namespace gr::ud_cdma {
namespace {

const columns kulhandjian_base = {{1, 1, 1, 1}, {1, 1, 1, 0},   {1, 1, 0, 0},  {1, 1, -1, -1},
                                  {1, 0, 0, 0}, {1, -1, 1, -1}, {1, -1, 0, 0}, {1, -1, -1, 1}};

/// Repeats C -> [[1, 1, 1], [1, 0, -1], [D, 0, 0], [0, 0, D]], D being C less its first row.
columns side_by_side(const columns& base, int chips)
{
    if (static_cast<int>(base[0].size()) == chips)
        return base;
    const columns half = side_by_side(base, chips / 2);
    columns result(2 * half.size() + 1, column(chips));
    for (size_t user = 0; user < result.size(); ++user) {
        const bool right = user > half.size();
        result[user][0] = 1;
        if (user == half.size())
            continue;
        const column& rest = half[user % (half.size() + 1)];
        result[user][1] = right ? -1 : 1;
        std::copy(rest.begin() + 1, rest.end(), result[user].begin() + (right ? chips / 2 + 1 : 2));
    }
    return result;
}

using base_solver = void (*)(program&, const sums&, int first_position);

/// The first two rows give the middle user, and the sum of each side. Returns the position after
/// the last.
int separate(program& nda, const sums& rows, int first_position, const columns& base,
             base_solver solve)
{
    if (rows.size() == base[0].size()) {
        solve(nda, rows, first_position);
        return first_position + base.size();
    }
    const auto right_rows = rows.begin() + rows.size() / 2;
    sums left(rows.begin() + 1, right_rows + 1), right(right_rows, rows.end());
    right[0] = nda.keep(rows[0] - rows[1], 1);
    left[0] += right[0];
    const int middle = separate(nda, left, first_position, base, solve);
    nda.indicator(middle, rows[0] - rows[1], 0, 1);
    return separate(nda, right, middle + 1, base, solve);
}

void solve_kulhandjian_base(program& nda, const sums& rows, int position)
{
    const sum right = nda.keep(rows[0] - rows[1], 1); // m5 + m6 + m7
    nda.indicator(position + 4, rows[0] - rows[1], 0, 1);
    const sum m1 = nda.indicator(position + 1, rows[2] + rows[3], 0, 1);
    const sum m0_less_m3 = nda.keep(rows[2] + rows[3], 1),
              m5_less_m7 = nda.keep(rows[2] - rows[3], 1);
    // Three users, from their sum and the difference of the outer two.
    const auto three = [&](int first, int middle, const sum& total, const sum& difference) {
        nda.indicator(middle, total - difference, 0, 1);
        nda.indicator(first, difference + nda.indicator(middle + 1, total - difference, 1));
    };
    three(position, position + 2, rows[1] + right - m1, m0_less_m3);
    three(position + 5, position + 6, right, m5_less_m7);
}

/// Solves rows = H z + [C; 0] indicators for any whole z, and returns z. The difference of the
/// halves is such a problem again, whose z holds an indicator of C in its last bit.
sums peel_singh(program& nda, const sums& rows, int first_position)
{
    if (rows.size() == 2)
        return walsh_transform(nda, rows, true);
    const size_t half = rows.size() / 2;
    sums difference(half), result(rows.size());
    for (size_t row = 0; row < half; ++row)
        difference[row] = nda.keep(rows[row] - rows[half + row]);
    const sums mixed = peel_singh(nda, difference, first_position + half);
    const sums gaps = walsh_transform(nda, sums(rows.begin() + half, rows.end()), true);
    for (size_t row = 0; row < half; ++row) {
        nda.indicator(first_position + row, mixed[row], 0, 1);
        result[half + row] = nda.keep(mixed[row], 1);
        result[row] = result[half + row] + gaps[row];
    }
    return result;
}

} // namespace

columns mashayekhi(int chips) { return side_by_side({{1}}, chips); }

columns kulhandjian(int chips) { return side_by_side(kulhandjian_base, chips); }

columns singh(int chips)
{
    columns result;
    for (int size = chips; size >= 2; size /= 2)
        for (const column& user : walsh(size))
            result.emplace_back(user).resize(chips);
    return result;
}

void invert_mashayekhi(program& nda)
{
    separate(nda, nda.point(), 0, {{1}}, [](program& nda, const sums& rows, int position) {
        nda.indicator(position, rows[0]);
    });
}

void invert_kulhandjian(program& nda)
{
    separate(nda, nda.point(), 0, kulhandjian_base, solve_kulhandjian_base);
}

void invert_singh(program& nda)
{
    const sums point = nda.point(), indicators = peel_singh(nda, point, point.size());
    for (size_t position = 0; position < indicators.size(); ++position)
        nda.indicator(position, indicators[position]);
}

} // namespace gr::ud_cdma

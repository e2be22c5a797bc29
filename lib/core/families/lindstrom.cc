// SPDX-License-Identifier: GPL-3.0-or-later
// Lindstrom's binary codes of any length, and their antipodal form. Integers are read as sets of
// bits.

#include "families/constructions.h"

#include <bitset>

namespace gr::ud_cdma {
namespace {

int size_of(int set) { return std::bitset<16>(set).count(); }

/// With a row 0 of zeros, so that row t is that of the set t.
columns with_empty_set(int chips)
{
    columns result;
    for (int set = 1; set <= chips; ++set) {
        std::vector<int> place(set + 1, chips); // of each odd subset, in rising order
        for (int subset = 0, odd = 0; subset <= set; ++subset)
            if ((subset & set) == subset && size_of(subset) % 2)
                place[subset] = odd++;
        for (int digit = 0; digit < size_of(set); ++digit) {
            column& user = result.emplace_back();
            for (int row = 0; row <= chips; ++row)
                user.push_back(place[row & set] < 1 << digit);
        }
    }
    return result;
}

/// Turns each value into the sum over its set's odd subsets, less that over the even ones.
template <typename Value, typename Keep>
void alternate(std::vector<Value>& values, Keep keep)
{
    for (size_t bit = 1; bit < values.size(); bit *= 2)
        for (size_t set = bit; set < values.size(); set = (set + 1) | bit)
            values[set] = keep(values[set - bit] - values[set]);
    for (Value& value : values)
        value = -1 * value;
}

/// The alternating sum of a set sees its own users as binary digits, and otherwise only those of
/// greater sets. `rows` starts with the empty set's. Returns the sum of the indicators.
sum solve(program& nda, sums rows, int first_position)
{
    const columns full = with_empty_set(rows.size() - 1);
    alternate(rows, [&](const sum& value) { return nda.keep(value); });
    sum total;
    for (int set = rows.size() - 1, position = full.size(); set > 0; --set) {
        const sum digits = size_of(set) > 1 ? nda.keep(rows[set]) : rows[set];
        for (int digit = size_of(set) - 1, mask = -1; digit >= 0; --digit, mask = 1) {
            const sum indicator = nda.indicator(first_position + --position, digits, digit, mask);
            std::vector<int> seen(full[position].begin(), full[position].end());
            alternate(seen, [](int value) { return value; });
            for (int smaller = 1; smaller < set; ++smaller)
                rows[smaller] -= seen[smaller] * indicator;
            total += indicator;
        }
    }
    return total;
}

} // namespace

columns lindstrom(int chips)
{
    columns result = with_empty_set(chips);
    for (column& user : result)
        user.erase(user.begin());
    return result;
}

columns antipodal(int chips)
{
    columns result = with_empty_set(chips - 1);
    result.insert(result.begin(), column(chips));
    for (column& user : result)
        for (int8_t& chip : user)
            chip = 1 - 2 * chip;
    return result;
}

void invert_lindstrom(program& nda)
{
    sums rows = nda.point();
    rows.insert(rows.begin(), sum());
    solve(nda, rows, 0);
}

void invert_antipodal(program& nda)
{
    const sums point = nda.point();
    sums rows(point.size());
    for (size_t row = 1; row < rows.size(); ++row)
        rows[row] = nda.keep(point[0] - point[row], 1);
    nda.indicator(0, point[0] - solve(nda, rows, 1));
}

} // namespace gr::ud_cdma

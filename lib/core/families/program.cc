// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/program.h"

#include <algorithm>

namespace gr::ud_cdma {

sum& sum::operator+=(const sum& other)
{
    for (const auto& [row, weight] : other.weights)
        if ((weights[row] += weight) == 0)
            weights.erase(row);
    constant += other.constant;
    return *this;
}

sum& sum::operator-=(const sum& other) { return *this += -1 * other; }

sum operator*(int factor, const sum& value)
{
    sum result = factor ? value : sum();
    for (auto& term : result.weights)
        term.second *= factor;
    result.constant *= factor;
    return result;
}

program::program(int chips, const std::vector<uint8_t>& occupied)
    : d_chips(chips), d_free(chips + occupied.size()), d_rows(d_free), d_occupied(occupied)
{
}

sums program::point() const
{
    sums chips(d_chips);
    for (int chip = 0; chip < d_chips; ++chip)
        chips[chip].weights[chip] = 1;
    return chips;
}

sum program::keep(const sum& value, int shift, int mask)
{
    if (value.weights.size() <= 1 && shift == 0 && mask == -1)
        return value;
    return write(d_free++, value, shift, mask, 0);
}

sum program::indicator(int position, const sum& value, int shift, int mask)
{
    return write(d_chips + position, value, shift, mask, ~d_occupied[position]);
}

sum program::divide(const sum& value, int shift)
{
    return keep(write(d_free++, value, 0, -1, (1 << shift) - 1), shift);
}

sum program::write(int row, const sum& value, int shift, int mask, int forbidden)
{
    // A step only adds and subtracts, so greater weights go by Horner's rule.
    sum odd, halves;
    for (const auto& [term, weight] : value.weights) {
        odd += {{{term, weight % 2}}};
        halves += {{{term, weight / 2}}};
    }
    if (!halves.weights.empty())
        odd += 2 * write(d_free++, halves, 0, -1, 0);

    int counts[2] = {};
    for (int negative : {0, 1}) {
        for (const auto& [term, weight] : odd.weights) {
            const int times = std::max(negative ? -weight : weight, 0);
            d_terms.insert(d_terms.end(), times, term);
            counts[negative] += times;
        }
    }
    const int16_t start = value.constant, kept = mask, barred = forbidden;
    d_steps.push_back(
        {row, counts[0], counts[1], shift, {start, start}, {kept, kept}, {barred, barred}});
    d_rows = std::max(d_rows, d_free);
    return {{{row, 1}}};
}

sums walsh_transform(program& nda, const sums& values, bool inverse)
{
    sums result = values;
    for (size_t gap = 1; gap < result.size(); gap *= 2) {
        for (size_t top = 0; top < result.size(); top = (top + gap + 1) & ~gap) {
            const sum first = result[top], second = result[top + gap];
            result[top + gap] = inverse ? nda.divide(first - second, 1) : nda.keep(first - second);
            result[top] = nda.keep(second + (inverse ? result[top + gap] : first));
        }
    }
    return result;
}

} // namespace gr::ud_cdma

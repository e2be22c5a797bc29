// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/distance.h"

#include <algorithm>
#include <random>

namespace gr::ud_cdma {
namespace {

constexpr size_t distance_work = 15'000'000; // operations on 64 bits
constexpr size_t most_forms = 128;
// Pairs of columns are tried only if they agree in their first rows, as a light word's mostly do.
constexpr size_t most_agreeing_rows = 8, most_partners = 16;

/// A parity matrix in which each independent row has a pivot: a column with no other one.
class systematic_form
{
public:
    systematic_form(size_t coded_bits, const parity_checks& checks)
        : d_width((checks.size() + 63) / 64), d_columns(coded_bits * d_width),
          d_pivots(checks.size(), -1), d_is_pivot(coded_bits)
    {
        for (size_t row = 0; row < checks.size(); ++row)
            for (uint32_t bit : checks[row])
                column(bit)[row / 64] |= uint64_t(1) << row % 64;
        for (size_t row = 0; row < checks.size(); ++row)
            change_pivot(row);
    }

    /// To some other column that has a one in this row, if any has.
    void change_pivot(size_t row)
    {
        std::vector<uint32_t> ones(d_is_pivot.size());
        size_t count = 0;
        for (uint32_t bit = 0; bit < ones.size(); ++bit) {
            ones[count] = bit;
            count += column(bit)[row / 64] >> row % 64 & 1;
        }
        if (!count)
            return;
        if (d_pivots[row] >= 0)
            d_is_pivot[d_pivots[row]] = false;
        d_is_pivot[d_pivots[row] = ones[d_random() % count]] = true;
        std::vector<uint64_t> others(column(d_pivots[row]), column(d_pivots[row] + 1));
        others[row / 64] ^= uint64_t(1) << row % 64;
        for (size_t i = 0; i < count; ++i) {
            uint64_t* own = column(ones[i]);
            for (size_t word = 0; word < others.size(); ++word)
                own[word] ^= others[word];
        }
    }

    /// Of the words with one information bit, and of some with two.
    int least_weight(const std::vector<bool>& is_sent)
    {
        std::vector<uint64_t> sent_rows(d_width);
        for (size_t row = 0; row < d_pivots.size(); ++row)
            if (d_pivots[row] >= 0 && is_sent[d_pivots[row]])
                sent_rows[row / 64] |= uint64_t(1) << row % 64;
        const auto weight = [&](const uint64_t* a, const uint64_t* b) {
            int count = 0;
            for (size_t word = 0; word < d_width; ++word)
                count += __builtin_popcountll((a[word] ^ b[word]) & sent_rows[word]);
            return count;
        };
        const uint64_t mask = (1 << std::min(most_agreeing_rows, d_pivots.size() / 4)) - 1;
        std::vector<std::pair<uint64_t, size_t>> sorted;
        for (size_t bit = 0; bit < d_is_pivot.size(); ++bit)
            if (!d_is_pivot[bit])
                sorted.emplace_back(*column(bit) & mask, bit);
        std::sort(sorted.begin(), sorted.end());
        const std::vector<uint64_t> zeros(d_width);
        int least = d_is_pivot.size();
        for (size_t i = 0; i < sorted.size(); ++i) {
            const size_t bit = sorted[i].second;
            least = std::min(least, is_sent[bit] + weight(column(bit), zeros.data()));
            const size_t end = std::min(sorted.size(), i + 1 + most_partners);
            for (size_t j = i + 1; j < end && sorted[j].first == sorted[i].first; ++j) {
                const size_t other = sorted[j].second;
                least = std::min(least, is_sent[bit] + is_sent[other] +
                                            weight(column(bit), column(other)));
            }
        }
        return least;
    }

private:
    uint64_t* column(size_t bit) { return d_columns.data() + bit * d_width; }

    const size_t d_width; // of a column, in words
    std::vector<uint64_t> d_columns;
    std::vector<int> d_pivots; // for each row
    std::vector<bool> d_is_pivot;
    std::mt19937 d_random; // whose numbers are the same everywhere
};

} // namespace

int search_distance(const parity_checks& checks, const std::vector<bool>& is_sent)
{
    const size_t coded_bits = is_sent.size();
    const size_t rows = checks.size(), pivots = distance_work / (coded_bits * (2 + rows / 128));
    if (pivots < 2 * rows)
        return 0;
    const size_t step = rows / 8 + 1; // which moves about one bit of a light word
    systematic_form form(coded_bits, checks);
    int least = coded_bits;
    for (size_t i = 0; i < std::min(pivots - rows, most_forms * step); ++i) {
        if (i % step == 0)
            least = std::min(least, form.least_weight(is_sent));
        form.change_pivot(i % rows);
    }
    return least;
}

} // namespace gr::ud_cdma

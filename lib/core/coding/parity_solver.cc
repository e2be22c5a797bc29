// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/parity_solver.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::ud_cdma {
namespace {

// Elimination takes gap^2 * free bits / 256 operations on 64 bits: this many take some seconds. A
// random matrix of rate 1/2 with 3 ones in a column reaches it at about 100,000 bits.
constexpr double max_elimination = 1.5e10;

size_t words_for(size_t bits) { return (bits + 63) / 64; }
void flip(std::vector<uint64_t>& row, size_t bit) { row[bit / 64] ^= uint64_t(1) << bit % 64; }

/// `term` may be the shorter.
void add(std::vector<uint64_t>& sum, const std::vector<uint64_t>& term)
{
    std::transform(term.begin(), term.end(), sum.begin(), sum.begin(), std::bit_xor<>());
}

} // namespace

parity_solver::parity_solver(size_t coded_bits, const parity_checks& checks)
{
    const std::vector<uint32_t> gap = peel(coded_bits, checks);
    if (double(gap.size()) * gap.size() * d_free.size() / 256 > max_elimination)
        refuse("checks left to eliminate", gap.size(),
               "too many for a word of " + std::to_string(coded_bits) +
                   " bits. Use a shorter code, or one whose last columns are nearly triangular");
    eliminate(over_free_bits(coded_bits, checks, gap));
    for (size_t i = 0; i < d_free.size(); ++i)
        if (d_dense[i].empty())
            d_info_places.push_back(d_free[i]);
}

/// Sorts the bits into free and following ones, and returns the gap.
std::vector<uint32_t> parity_solver::peel(size_t coded_bits, const parity_checks& checks)
{
    std::vector<std::vector<uint32_t>> checks_of(coded_bits);
    std::vector<uint32_t> unknowns(checks.size()), ready, gap;
    for (uint32_t check = 0; check < checks.size(); ++check) {
        for (uint32_t bit : checks[check])
            checks_of[bit].push_back(check);
        if ((unknowns[check] = checks[check].size()) == 1)
            ready.push_back(check);
    }
    std::vector<bool> known(coded_bits);
    const auto learn = [&](uint32_t bit) {
        known[bit] = true;
        for (uint32_t check : checks_of[bit])
            if (--unknowns[check] == 1)
                ready.push_back(check);
    };
    for (uint32_t next = 0; next < coded_bits || !ready.empty();) {
        if (!ready.empty()) {
            const uint32_t check = ready.back();
            ready.pop_back();
            const auto last = std::find_if(checks[check].begin(), checks[check].end(),
                                           [&](uint32_t bit) { return !known[bit]; });
            if (last == checks[check].end()) {
                gap.push_back(check);
            } else {
                d_following.push_back({*last, check});
                learn(*last);
            }
        } else if (known[next]) {
            ++next;
        } else {
            d_free.push_back(next);
            learn(next);
        }
    }
    return gap;
}

/// The checks of the gap, with each following bit replaced by the free bits that it sums.
std::vector<parity_solver::bit_row>
parity_solver::over_free_bits(size_t coded_bits, const parity_checks& checks,
                              const std::vector<uint32_t>& gap) const
{
    std::vector<bit_row> rows(gap.size(), bit_row(words_for(d_free.size())));
    for (size_t first = 0; first < gap.size(); first += 64) {
        std::vector<uint64_t> in_rows(coded_bits); // 64 rows at a time, one in each bit
        for (size_t row = first; row < std::min(first + 64, gap.size()); ++row)
            for (uint32_t bit : checks[gap[row]])
                in_rows[bit] ^= uint64_t(1) << (row - first);
        for (auto step = d_following.rbegin(); step != d_following.rend(); ++step)
            if (const uint64_t replaced = in_rows[step->bit])
                for (uint32_t bit : checks[step->check])
                    in_rows[bit] ^= replaced;
        for (size_t i = 0; i < d_free.size(); ++i)
            for (uint64_t left = in_rows[d_free[i]]; left; left &= left - 1)
                flip(rows[first + __builtin_ctzll(left)], i);
    }
    return rows;
}

/// Makes each row end at a bit of its own. A dependent row comes to nothing.
void parity_solver::eliminate(std::vector<bit_row> rows)
{
    d_dense.resize(d_free.size());
    for (bit_row& row : rows) {
        while (!row.empty()) {
            if (!row.back()) {
                row.pop_back();
                continue;
            }
            bit_row& owner = d_dense[64 * row.size() - 1 - __builtin_clzll(row.back())];
            if (owner.empty())
                owner.swap(row);
            else
                add(row, owner);
        }
    }
}

void parity_solver::complete(const parity_checks& checks, uint8_t* word) const
{
    bit_row free_bits(words_for(d_free.size()));
    for (size_t i = 0; i < d_free.size(); ++i) {
        uint64_t terms = 0;
        for (size_t at = 0; at < d_dense[i].size(); ++at)
            terms ^= d_dense[i][at] & free_bits[at];
        word[d_free[i]] ^= __builtin_parityll(terms);
        free_bits[i / 64] |= uint64_t(word[d_free[i]]) << i % 64;
    }
    for (const auto [bit, check] : d_following) {
        uint8_t sum = 0;
        for (uint32_t term : checks[check])
            sum ^= word[term];
        word[bit] = sum;
    }
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/branches.h"
#include "dsp/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::ud_cdma {
namespace {

/// The parity of each row of B m3 within a group, for each option: with the paper's columns, and
/// with options that are parities.
struct parity_table {
    float of[4][16] = {};
    constexpr parity_table(bool papers)
    {
        for (int option = 0; option < 16; ++option) {
            const int a = option, b = option >> 1, c = option >> 2, d = option >> 3;
            of[0][option] = a & 1;
            of[1][option] = (papers ? a ^ b ^ d : b) & 1;
            of[2][option] = (papers ? a ^ b ^ c : c) & 1;
            of[3][option] = (papers ? a ^ b ^ c ^ d : d) & 1;
        }
    }
};
constexpr parity_table papers_parity(true), plain_parity(false);

// Ranking parities cannot leave out those of empty positions, so a node with such positions takes
// all.
constexpr int few_branches = 64;

float distance_to_even(float value)
{
    constexpr float even_numbers_only = 0x1.8p24f; // floats from 2^24 to 2^25 are 2 apart
    return std::abs(value - (value + even_numbers_only - even_numbers_only));
}

/// Of 16 values.
float least_of(const float* values)
{
    float quarter[4];
    for (int i = 0; i < 4; ++i)
        quarter[i] =
            std::min(std::min(values[i], values[4 + i]), std::min(values[8 + i], values[12 + i]));
    return std::min(std::min(quarter[0], quarter[1]), std::min(quarter[2], quarter[3]));
}

} // namespace

branch_list::branch_list(const halving& code, int chips, int first_position)
    : d_free(chips / 8), d_costs(chips / 8)
{
    for (int index = 1; index < chips / 2; ++index) {
        if (code.occupied[first_position + index - 1]) {
            d_free[index / 4] |= 1 << index % 4;
            d_possible = std::min(2 * d_possible, 1 << 20);
        }
    }
    for (int row = 0; !code.papers && row < chips / 2; ++row) {
        branch& indicators = d_flipped.emplace_back();
        for (int index = 1; index < chips / 2; ++index)
            indicators.groups[index / 4] |= code.joinings.at(chips).flipped_by(row)[index - 1]
                                            << index % 4;
    }
}

void branch_list::start_all()
{
    d_ranked = false;
    d_remaining = d_possible;
    d_left_out = far_away;
    d_current = {};
}

void branch_list::start_ranked(const float* sums, const float* differences, int width, float radius)
{
    const bool papers = d_flipped.empty();
    if (!papers && d_possible <= std::min(width, few_branches))
        return start_all();
    const parity_table& parity = papers ? papers_parity : plain_parity;
    prefix root = {};
    for (size_t group = 0; group < d_free.size(); ++group) {
        float barred[options], errors[2][4];
        const int free = papers ? d_free[group] : options - 1 - (group == 0);
        for (int option = 0; option < options; ++option)
            barred[option] = option & ~free ? far_away : 0;
        for (int row = 0; row < 4; ++row) {
            errors[0][row] = distance_to_even(sums[4 * group + row]);
            errors[1][row] = distance_to_even(differences[4 * group + row]);
        }
        for (int family = 0; family < families; ++family) {
            float if_even = 0, odd_extra[4], least = far_away;
            for (int row = 0; row < 4; ++row) {
                const float sum = family & 1 ? 1 - errors[0][row] : errors[0][row];
                const float difference = family & 2 ? 1 - errors[1][row] : errors[1][row];
                if_even += 2 * (sum * sum + difference * difference);
                odd_extra[row] = 4 * (1 - sum - difference);
            }
            float* costs = d_costs[group][family].data();
#pragma omp simd reduction(min : least)
            for (int option = 0; option < options; ++option) {
                costs[option] = barred[option] + odd_extra[0] * parity.of[0][option] +
                                odd_extra[1] * parity.of[1][option] +
                                odd_extra[2] * parity.of[2][option] +
                                odd_extra[3] * parity.of[3][option];
                least = least < costs[option] ? least : costs[option];
            }
            for (int option = 0; option < options; ++option)
                costs[option] -= least;
            root.bounds[family] += if_even + least;
        }
    }

    // Groups not yet chosen count at their cheapest, so a kept prefix has a completion as good.
    d_ranked = true;
    d_left_out = far_away;
    d_prefixes.assign(1, root);
    for (d_group = 0;; ++d_group) {
        extend();
        d_remaining = width;
        if (d_group + 1 == d_free.size())
            return;
        d_longer.clear();
        while (take(radius, d_current))
            d_longer.push_back(d_current);
        d_prefixes.swap(d_longer);
    }
}

/// Finds the bound of each prefix with each option of the next group.
void branch_list::extend()
{
    d_keys.resize(d_prefixes.size() * options);
    const group_costs& costs = d_costs[d_group];
    d_least_keys.assign(padded(d_prefixes.size()), far_away);
    float *keys = d_keys.data(), *least_keys = d_least_keys.data();
    for (const prefix& start : d_prefixes) {
#pragma omp simd
        for (int option = 0; option < options; ++option) {
            float key = far_away;
            for (int family = 0; family < families; ++family) {
                const float bound = start.bounds[family] + costs[family][option];
                key = key < bound ? key : bound;
            }
            keys[option] = key;
        }
        *least_keys++ = least_of(keys);
        keys += options;
    }
}

bool branch_list::take(float radius, prefix& result)
{
    if (d_keys.empty())
        return false;
    const size_t start =
        d_prefixes.size() > 1 ? index_of_least(d_least_keys.data(), d_least_keys.size()) : 0;
    const float least = d_least_keys[start];
    if (d_remaining-- <= 0 || least >= std::min(radius, far_away)) {
        d_left_out = std::min(d_left_out, least);
        return false;
    }
    float* keys = &d_keys[start * options];
    int option = options;
#pragma omp simd reduction(min : option)
    for (int each = 0; each < options; ++each) {
        const int own = keys[each] == least ? each : options;
        option = option < own ? option : own;
    }
#pragma omp simd
    for (int each = 0; each < options; ++each) // in vectors, so that they can be read back at once
        keys[each] = each == option ? far_away : keys[each];
    d_least_keys[start] = least_of(keys);
    result = d_prefixes[start];
    result.groups[d_group] = option;
    result.bound = least;
    for (int family = 0; family < families; ++family)
        result.bounds[family] += d_costs[d_group][family][option];
    return true;
}

/// Indicators of empty positions are dropped. No word has those parities, so the bound does no
/// harm.
void branch_list::parities_to_indicators()
{
    branch indicators;
    for (size_t row = 1; row < d_flipped.size(); ++row)
        for (size_t group = 0; d_current.indicator(row) && group < d_free.size(); ++group)
            indicators.groups[group] ^= d_flipped[row].groups[group] & d_free[group];
    d_current.groups = indicators.groups;
}

const branch* branch_list::next(float radius)
{
    if (d_ranked) {
        if (!take(radius, d_current))
            return nullptr;
        if (!d_flipped.empty())
            parities_to_indicators();
        return &d_current;
    }
    if (d_remaining == 0)
        return nullptr;
    if (d_remaining-- < d_possible) // count upwards in the free indicators
        for (size_t group = 0; group < d_free.size(); ++group)
            if ((d_current.groups[group] =
                     (d_current.groups[group] - d_free[group]) & d_free[group]))
                break;
    return &d_current;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/halving.h"

#include <array>
#include <cstddef>

namespace gr::ud_cdma {

/// One value of a node's joining indicators: four to a group, bit 0 of group 0 being unused.
struct branch {
    std::array<uint8_t, max_chips / 8> groups = {};
    float bound = 0; // no word under it is nearer

    /// The indicator of joining column `index`, counted from 1.
    bool indicator(int index) const { return groups[index / 4] >> index % 4 & 1; }
};

/// Lists the branches of one node of the halving tree.
class branch_list
{
public:
    /// For the node of `chips` chips, whose joining positions start at `first_position`.
    branch_list(const halving& code, int chips, int first_position);

    /// How many there are, or a large number.
    int possible() const { return d_possible; }

    /// Starts on all of them, in no useful order.
    void start_all();

    /// For gains of 1, starts on the `width` with the least bounds, least first. The bound comes
    /// from rounding both halves to the parities that the branch gives them.
    void start_ranked(const float* sums, const float* differences, int width, float radius);

    /// The next one, or null after the last, or when its bound reaches `radius`.
    const branch* next(float radius);

    /// After the last: no branch that was left out has a bound below this.
    float left_out() const { return d_left_out; }

private:
    static constexpr int options = 16, families = 4; // the families: the halves' common parities

    struct prefix : branch {
        float bounds[families];
    };
    using group_costs = std::array<std::array<float, options>, families>;

    void extend();
    bool take(float radius, prefix& result);

    void parities_to_indicators();

    // The paper's columns tie each four indicators to four parities. With any others, the options
    // are the parities themselves, and these are the indicators that each flips.
    std::vector<branch> d_flipped;
    int d_possible = 1;
    std::vector<uint8_t> d_free;      // for each group, the indicators that may be 1
    std::vector<group_costs> d_costs; // for each group, beyond its cheapest option
    std::vector<prefix> d_prefixes, d_longer;
    std::vector<float> d_keys, d_least_keys; // [prefix][option], and the least for each prefix
    prefix d_current;
    size_t d_group = 0;
    int d_remaining = 0;
    bool d_ranked = false;
    float d_left_out = 0;
};

} // namespace gr::ud_cdma

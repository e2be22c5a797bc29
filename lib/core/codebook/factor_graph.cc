// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"

#include <gnuradio/ud_cdma/factor_graph.h>

#include <algorithm>

namespace gr::ud_cdma {

factor_graph::factor_graph(const code& code, modulation points, const std::string& detector,
                           int given_rounds)
    : users(code.users()), bits(points.bits()), labels(1 << bits), rounds(1), edges_of(users)
{
    const bool sparse = detector == "mpa";
    if (!sparse && detector != "ml" && detector != "exact")
        refuse("detector", "'" + detector + "'",
               "takes a matrix, not a codebook: use mpa or ml, or for LLRs mpa or exact");
    if (sparse)
        rounds = given_rounds ? checked(ranges::max_tries, given_rounds) : default_rounds;

    for (int chip = 0; chip < code.chips(); ++chip) {
        if (sparse || chip == 0)
            factors.emplace_back();
        factors.back().chips.push_back(chip);
        for (size_t user = 0; user < users; ++user) {
            bool sends = false;
            for (size_t label = 0; label < labels; ++label) {
                codewords.push_back(code.sent(chip, user, label, points));
                sends |= codewords.back() != 0.0f;
            }
            if (sparse ? sends : chip == 0)
                factors.back().users.push_back(user);
        }
        if (factors.back().users.empty())
            factors.pop_back();
    }

    for (factor& each : factors) {
        const size_t joint_bits = each.users.size() * bits;
        each.size = size_t(1) << std::min<size_t>(joint_bits, max_table_bits + 1);
        each.first_entry = entries;
        each.first_edge = edges;
        if ((entries += each.size) > 1 << max_table_bits)
            refuse("detector", "'" + detector + "'",
                   sparse
                       ? "needs a sparse code. A chip carries " + std::to_string(joint_bits) +
                             " bits here, and 2^bits summed over the chips must be at most 2^" +
                             std::to_string(max_table_bits)
                       : "takes a codebook of at most " + std::to_string(max_table_bits) +
                             " bits in a symbol, not " + std::to_string(joint_bits) + ": use mpa");
        largest = std::max(largest, each.size);
        for (int user : each.users)
            edges_of[user].push_back(edges++);
    }
}

} // namespace gr::ud_cdma

#pragma once

#include <cstdint>
#include <vector>

namespace gr::ud_cdma {

using column = std::vector<int8_t>;
using columns = std::vector<column>;

constexpr int max_chips = 256;

/// L log2(L) / 2 + 1: the users, or slots, of the full code.
constexpr int max_users(int chips)
{
    return chips == 1 ? 1 : 2 * max_users(chips / 2) + chips / 2 - 1;
}

constexpr bool is_standard_size(int chips)
{
    return chips >= 4 && chips <= max_chips && (chips & (chips - 1)) == 0;
}

/// Repeats A -> [[A, A, R], [A, -A, J]] until the columns have `chips` chips.
columns grow(columns matrix, int chips);

/// [H V], with the columns in the order of the paper.
columns standard_columns(int chips);

} // namespace gr::ud_cdma

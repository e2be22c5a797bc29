// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/circulants.h"

#include <algorithm>
#include <map>
#include <optional>

namespace gr::ud_cdma {
namespace {

// Each lifting is tried in turn, so they need a limit. Those of NR go up to 384.
constexpr size_t max_lifting = 512;

std::vector<uint32_t> column_starts(size_t bits, size_t checks, size_t lifting)
{
    const size_t parity_start = bits - std::min(checks, bits);
    std::vector<uint32_t> starts;
    for (size_t bit = 0; bit < parity_start; bit += lifting)
        starts.push_back(bit);
    for (size_t bit = parity_start; bit < bits; bit += lifting)
        starts.push_back(bit);
    starts.push_back(bits);
    return starts;
}

/// Adds so many checks as a layer. False if they are not made of circulants.
bool add_layer(block_matrix& matrix, const std::vector<uint32_t>* checks, uint32_t rows)
{
    const std::vector<uint32_t>& starts = matrix.starts;
    const size_t lifting = matrix.lifting;
    std::map<uint32_t, uint32_t> shifts; // of each column
    size_t ones = 0;
    for (size_t row = 0; row < rows; ++row) {
        ones += checks[row].size();
        for (uint32_t bit : checks[row]) {
            const auto start = std::upper_bound(starts.begin(), starts.end(), bit) - 1;
            const uint32_t shift = (bit - *start + lifting - row) % lifting;
            if (shifts.emplace(start - starts.begin(), shift).first->second != shift)
                return false;
        }
    }
    // Each one lies on a circulant, so they are all there if they are as many.
    size_t expected = 0;
    matrix.layers.push_back({uint32_t(matrix.circulants.size()), uint32_t(shifts.size()), rows});
    for (const auto& [column, shift] : shifts) {
        matrix.circulants.push_back({column, shift});
        for (size_t row = 0; row < rows; ++row)
            expected += starts[column] + (row + shift) % lifting < starts[column + 1];
    }
    return ones == expected;
}

std::optional<block_matrix> as_blocks(size_t bits, const parity_checks& checks, size_t lifting)
{
    block_matrix matrix{lifting, column_starts(bits, checks.size(), lifting), {}, {}};
    for (size_t first = 0; first < checks.size(); first += lifting)
        if (!add_layer(matrix, &checks[first], std::min(lifting, checks.size() - first)))
            return std::nullopt;
    return matrix;
}

} // namespace

block_matrix find_circulants(size_t bits, const parity_checks& checks)
{
    for (size_t lifting = std::min(checks.size(), max_lifting);; --lifting)
        if (std::optional<block_matrix> matrix = as_blocks(bits, checks, lifting))
            return std::move(*matrix);
}

} // namespace gr::ud_cdma

#include "families/halving/construction.h"

#include <algorithm>
#include <bitset>

namespace gr::ud_cdma {
namespace {

/// Columns of the blocks on the diagonal of R, whose other entries are 1.
constexpr int8_t diagonal_block[4][4] = {
    {-1, -1, -1, -1}, {1, -1, -1, -1}, {1, 1, -1, -1}, {1, -1, 1, -1}};

columns doubled(const columns& matrix)
{
    const size_t half = matrix[0].size();
    columns result;
    for (int sign : {1, -1}) {
        for (const column& top : matrix) {
            column& whole = result.emplace_back(top);
            for (int8_t chip : top)
                whole.push_back(sign * chip);
        }
    }
    for (size_t index = 1; index < half; ++index) {
        column& joining = result.emplace_back(2 * half, 1);
        std::copy_n(diagonal_block[index % 4], std::min<size_t>(half, 4), &joining[index / 4 * 4]);
    }
    return result;
}

} // namespace

columns grow(columns matrix, int chips)
{
    while (static_cast<int>(matrix[0].size()) < chips)
        matrix = doubled(matrix);
    return matrix;
}

columns standard_columns(int chips)
{
    columns extra = {{1, -1, 1, 1}};
    if (chips >= 8) { // at 8 chips alone the paper puts the joining columns first
        extra = doubled(extra);
        std::rotate(extra.begin(), extra.begin() + 2, extra.end());
    }
    columns result(chips, column(chips));
    for (int user = 0; user < chips; ++user)
        for (int chip = 0; chip < chips; ++chip)
            result[user][chip] = std::bitset<8>(user & chip).count() % 2 ? -1 : 1;
    for (const column& user : grow(extra, chips))
        result.push_back(user);
    return result;
}

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/doubling.h"
#include "families/joining.h"

#include <algorithm>
#include <random>

namespace gr::ud_cdma {
namespace {

/// Columns of the blocks on the diagonal of the paper's R, whose other entries are 1.
constexpr int8_t diagonal_block[4][4] = {
    {-1, -1, -1, -1}, {1, -1, -1, -1}, {1, 1, -1, -1}, {1, -1, 1, -1}};

/// What `ud-cdma code --design` found, with the options in docs/families.md. Bit i is set if chip i
/// is -1.
const std::map<int, std::vector<uint32_t>> designed = {
    {8, {0x74, 0x86, 0x18}},
    {16, {0x4ec8, 0xbe5e, 0x05be, 0x80b8, 0x6fbe, 0xb9ec, 0x414e}},
    {32,
     {0xeaf3ac04, 0x1752a46a, 0x17e89f9a, 0x938417c8, 0x77a0e816, 0xe817ee2e, 0x4815e01a,
      0x2ab017e8, 0x0c151704, 0xe81f2584, 0x860417e8, 0x54fa1780, 0x946a17d0, 0xcf1517ea,
      0x5ea41764}},
};

/// Columns drawn at random until they fill the room. The standard fixes what mt19937 gives.
columns drawn_joining(int chips, bool antipodal)
{
    std::mt19937 random(chips);
    joining result(chips / 2, antipodal);
    for (column user(chips); !result.is_complete(); result.add(user))
        for (int8_t& chip : user)
            chip = antipodal ? 1 - 2 * int(random() % 2) : int(random() % 3) - 1;
    return result.users();
}

/// Beyond the designed sizes, errors come from searches that run out, and not from close words.
columns plus_joining(int chips)
{
    if (!designed.count(chips))
        return drawn_joining(chips, true);
    columns result;
    for (uint32_t signs : designed.at(chips)) {
        column& user = result.emplace_back();
        for (int chip = 0; chip < chips; ++chip)
            user.push_back(signs >> chip & 1 ? -1 : 1);
    }
    return result;
}

template <typename Joining>
columns grown(columns matrix, int chips, Joining joining_for)
{
    for (int size = 2 * matrix[0].size(); size <= chips; size *= 2)
        matrix = doubled(matrix, joining_for(size));
    return matrix;
}

/// [H V], V being `extra` grown.
columns after_walsh(const columns& extra, int chips, columns (*joining_for)(int))
{
    columns result = walsh(chips);
    for (const column& user : grown(extra, chips, joining_for))
        result.push_back(user);
    return result;
}

} // namespace

columns doubled(const columns& half, const columns& joining)
{
    columns result;
    for (int sign : {1, -1}) {
        for (const column& top : half) {
            column& whole = result.emplace_back(top);
            for (int8_t chip : top)
                whole.push_back(sign * chip);
        }
    }
    result.insert(result.end(), joining.begin(), joining.end());
    return result;
}

columns papers_joining(int chips)
{
    columns result;
    for (int index = 1; index < chips / 2; ++index) {
        column& user = result.emplace_back(chips, 1);
        std::copy_n(diagonal_block[index % 4], std::min(chips / 2, 4), &user[index / 4 * 4]);
    }
    return result;
}

columns walsh(int chips)
{
    return grown({{1}}, chips, [](int) { return columns(); });
}

columns standard(int chips)
{
    columns extra = papers_joining(4);
    if (chips >= 8) { // at 8 chips alone the paper puts the joining columns first
        extra = doubled(extra, papers_joining(8));
        std::rotate(extra.begin(), extra.begin() + 2, extra.end());
    }
    return after_walsh(extra, chips, papers_joining);
}

columns plus(int chips) { return after_walsh(papers_joining(4), chips, plus_joining); }

columns chang_weldon(int chips)
{
    return grown({{1}}, chips, [](int size) {
        columns identity(size / 2, column(size));
        for (int row = 0; row < size / 2; ++row)
            identity[row][row] = 1;
        return identity;
    });
}

columns ferguson(int chips)
{
    return grown({{1}}, chips, [](int size) { return drawn_joining(size, false); });
}

} // namespace gr::ud_cdma

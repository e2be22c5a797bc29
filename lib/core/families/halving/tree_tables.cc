// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/halving/tree_tables.h"

#include <algorithm>
#include <array>
#include <map>

namespace gr::ud_cdma {
namespace {

void sort_hypotheses(tree_tables::leaf& leaf, size_t index, bool unit_gains)
{
    tree_tables::dimension& one = leaf.dimensions[index];
    std::map<std::array<float, leaf_seeds>, std::vector<int>> classes;
    for (int hypothesis = 0; hypothesis < 1 << leaf.seeds.size(); ++hypothesis) {
        std::array<float, leaf_seeds> shares = {};
        for (size_t i = 0; i < leaf.seeds.size(); ++i)
            shares[unit_gains ? 0 : i] +=
                one.shares[leaf.seeds[i]] * (hypothesis >> i & 1 ? 1 : -1);
        classes[shares].push_back(hypothesis);
    }
    one.first_class = leaf.classes.size();
    one.classes = classes.size();
    for (const auto& [shares, hypotheses] : classes) {
        tree_tables::hypothesis_class added = {
            {}, uint16_t(leaf.members.size()), uint16_t(hypotheses.size())};
        std::copy(shares.begin(), shares.end(), added.shares);
        for (int hypothesis : hypotheses) {
            leaf.class_of[hypothesis][index] = leaf.classes.size() * tree_tables::offset_unit;
            leaf.members.push_back(hypothesis * tree_tables::offset_unit);
        }
        leaf.classes.push_back(added);
    }
}

/// A leaf's own user moves all its rows by 2, and a joining user only some.
void find_parities(tree_tables::leaf& leaf, int side, const code& code,
                   const std::vector<int>& joining)
{
    for (int row = 0; row < leaf_chips; ++row) {
        const auto share = [&](int user) {
            return (code.at(row, user) + (side ? -1 : 1) * code.at(row + leaf_chips, user)) / 2;
        };
        for (int user = 0; user < code.users(); ++user)
            leaf.origin[row] -= share(user);
        for (int branch = 0; branch < 1 << joining.size(); ++branch)
            for (size_t i = 0; i < joining.size(); ++i)
                leaf.parities[branch] ^= (branch >> i & share(joining[i]) & 1) << row;
    }
}

} // namespace

tree_tables::tree_tables(const halving& structure, const observation& example)
    : users(example.bits), chips(structure.chips), parts(example.parts()),
      unit_gains(example.channel == channel_kind::unit)
{
    const int size = std::min(chips, leaf_chips), positions = full_positions(size);
    leaves.resize(chips / size);
    for (leaf& own : leaves)
        own.dimensions.resize(size);
    for (int user = 0; user < users; ++user) {
        const size_t side = structure.positions[user] / positions;
        const int* walsh = std::find(leaf_walsh_positions, leaf_walsh_positions + size,
                                     structure.positions[user] % positions);
        (side < leaves.size() ? leaves[side].users : joining).push_back(user);
        if (side >= leaves.size())
            continue;
        if (walsh == leaf_walsh_positions + size)
            leaves[side].seeds.push_back(user);
        else
            leaves[side].dimensions[walsh - leaf_walsh_positions].user = user;
    }
    for (int index = 0; index < chips; ++index) {
        leaf& own = leaves[index / size];
        dimension& one = own.dimensions[index % size];
        const column& walsh =
            structure.full[index / size * positions + leaf_walsh_positions[index % size]];
        for (int chip = 0; chip < chips; ++chip) {
            one.walsh[chip] = walsh[chip] / float(chips);
            for (int user = 0; user < users; ++user)
                one.shares[user] += one.walsh[chip] * example.code->at(chip, user);
        }
        sort_hypotheses(own, index % size, unit_gains);
    }
    for (int side = 0; leaves.size() == 2 && side < 2; ++side)
        find_parities(leaves[side], side, *example.code, joining);
}

} // namespace gr::ud_cdma

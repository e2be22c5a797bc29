// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/halving.h"
#include "model/observation.h"

namespace gr::ud_cdma {

/// A code of up to 16 chips, laid out for a walk through all of its words.
///
/// A Walsh transform leaves each Walsh user alone in a *dimension*, once the joining users (a
/// *branch*) and its leaf's seed users (a *hypothesis*) are fixed. Hypotheses that add the same to
/// a dimension are a *class*, and share its work.
struct tree_tables {
    static constexpr int most_chips = 16, most_users = full_positions(most_chips);
    static constexpr int most_hypotheses = 1 << leaf_seeds,
                         most_classes = leaf_chips * most_hypotheses;
    static constexpr int most_joining = most_chips / 2 - 1, most_branches = 1 << most_joining;
    static constexpr int nobody = most_users; // a user with no gain, for an empty Walsh position

    /// The number of a class or a hypothesis, times this. An address is then one instruction.
    using offset = uint16_t;
    static constexpr size_t offset_unit = 8;

    struct dimension {
        int user = nobody;
        float walsh[most_chips] = {};      // the column that gives the dimension
        float shares[most_users + 1] = {}; // what each user adds
        size_t first_class = 0, classes = 0;
    };

    struct hypothesis_class {
        float shares[leaf_seeds]; // what each seed adds; with gains of 1, the first is their sum
        uint16_t first_member, members;
    };

    struct leaf {
        std::vector<dimension> dimensions;
        std::vector<int> seeds, users; // the second has the Walsh users too
        std::vector<hypothesis_class> classes;
        std::vector<offset> members; // the hypotheses of each class in turn
        offset class_of[most_hypotheses][leaf_chips] = {};

        // Of 16 chips, a leaf sees the mean of the two halves, or half their difference. With gains
        // of 1, those rows are `origin` modulo 2, and equal modulo 4 but where `parities` are set.
        float origin[leaf_chips] = {};
        uint8_t parities[most_branches] = {};
    };

    tree_tables(const halving& structure, const observation& example);

    const int users, chips, parts;
    const bool unit_gains;
    std::vector<leaf> leaves;
    std::vector<int> joining;
};

} // namespace gr::ud_cdma

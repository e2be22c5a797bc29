// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/halving/halving.h"
#include "search/search.h"

namespace gr::ud_cdma {

/// Every word of a code of up to 16 chips, with any gains and priors, and a symbol in each lane.
///
/// A Walsh transform leaves each Walsh user alone in a *dimension*, once the joining users (a
/// *branch*) and its leaf's seed users (a *pattern*) are fixed. Patterns that add the same to a
/// dimension are a *class*, and share its work.
///
/// It gathers symbols, and writes their results when its lanes are full or on `flush`.
class whole_tree : public hard_search, public soft_search
{
public:
    static constexpr int lanes = widest_vector, most_chips = 16,
                         most_users = full_slots(most_chips);
    static constexpr int most_patterns = 1 << leaf_seeds;
    static constexpr int nobody = most_users; // a user with no gain, for an empty Walsh slot

    /// As a hard search, it takes codes of up to 8 chips.
    whole_tree(const halving& structure, const observation& example, const search_step& step);

    finding nearest(const observation& symbol, const uint8_t* best, uint8_t* bits) override;
    void llrs(const observation& symbol, const uint8_t* best, float* llrs) override;
    void flush(bool wanted) override;

    struct dimension {
        int user = nobody;
        float own = 0;                     // what that user adds, -1 or 1
        std::vector<float> walsh;          // the column that gives the dimension, over the chips
        float others[most_users + 1] = {}; // what each user adds
        std::vector<uint32_t> classes;     // the first pattern of each, which stands for it
        uint32_t class_of[most_patterns] = {};
    };

    struct side {
        std::vector<dimension> dimensions;
        std::vector<int> seeds;
    };

    struct batch {
        std::vector<side> leaves;
        std::vector<int> joining;
        int users, parts;
        enum { signs, max_log, sum } output;
        alignas(64) float chips[most_chips][2][lanes];
        alignas(64) float gains[most_users + 1][2][lanes];
        alignas(64) float priors[most_users + 1][lanes];
        alignas(64) float scales[lanes]; // of all amplitudes, so that squared distances are in nats
        alignas(64) float results[most_users + 1][lanes];
    };

private:
    void add(const observation& symbol, void* out);

    batch d_batch = {};
    int d_filled = 0;
    void* d_outputs[lanes] = {};
};

} // namespace gr::ud_cdma

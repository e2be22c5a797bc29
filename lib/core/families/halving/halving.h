#pragma once

#include "families/halving/construction.h"

#include <memory>

namespace gr::ud_cdma {

constexpr int leaf_chips = 8;
constexpr int leaf_seeds = 5;
constexpr int leaf_walsh_slots[leaf_chips] = {0, 1, 2, 3, 5, 6, 7, 8};
constexpr int leaf_seed_slots[leaf_seeds] = {4, 9, 10, 11, 12};

/// A code as users in the slots of the full code [[C, C, R], [C, -C, J]].
///
/// The detectors work on *counts*, (C h - y) / 2, and find *marks*, 1 for a slot that sent -1:
/// without noise, counts = C diag(h) marks. python/ud_cdma/detectors has the derivations.
struct halving {
    int chips;
    columns full;                  // [slot][chip]
    std::vector<int> slots;        // each user's slot
    std::vector<uint8_t> negated;  // users whose column is the negative of their slot's
    std::vector<uint8_t> occupied; // for each slot
    std::vector<float> centre;     // C 1 / 2, over the occupied slots
    bool standard_seed;            // false for a code grown from another 8x13 code

    int users() const { return static_cast<int>(slots.size()); }

    void to_counts(const float* received, float* counts) const
    {
        for (int chip = 0; chip < chips; ++chip)
            counts[chip] = centre[chip] - received[chip] / 2;
    }

    template <typename Mark>
    void to_bits(const Mark* marks, uint8_t* __restrict bits) const
    {
        for (size_t user = 0; user < slots.size(); ++user)
            bits[user] = (marks[slots[user]] > 0) == negated[user];
    }
};

/// Null if the matrix has no such structure.
std::shared_ptr<const halving> recognise(columns matrix);

} // namespace gr::ud_cdma

#include "families/halving/halving.h"

#include <algorithm>
#include <map>

namespace gr::ud_cdma {
namespace {

/// Where each column stands in `full`, or -1.
std::vector<int> find_slots(const columns& matrix, const columns& full)
{
    std::map<column, int> slot_of;
    for (size_t slot = 0; slot < full.size(); ++slot)
        slot_of[full[slot]] = slot;
    std::vector<int> slots;
    for (const column& user : matrix) {
        const auto found = slot_of.find(user);
        slots.push_back(found == slot_of.end() ? -1 : found->second);
    }
    return slots;
}

/// Replaces the leaf's seed columns by the first chips of the columns that need a seed.
columns reseeded(columns leaf, const columns& matrix, int chips)
{
    for (int slot : leaf_seed_slots)
        leaf[slot].assign(leaf_chips, 0);
    const std::vector<int> slots = find_slots(matrix, grow(leaf, chips));
    int seeds = 0;
    for (size_t user = 0; user < matrix.size() && seeds < leaf_seeds; ++user) {
        const column start(matrix[user].begin(), matrix[user].begin() + leaf_chips);
        if (slots[user] < 0 && std::find(leaf.begin(), leaf.end(), start) == leaf.end())
            leaf[leaf_seed_slots[seeds++]] = start;
    }
    return leaf;
}

} // namespace

std::shared_ptr<const halving> recognise(columns matrix)
{
    const int chips = matrix[0].size();
    if (!is_standard_size(chips))
        return nullptr;
    auto result = std::make_shared<halving>();
    result->chips = chips;
    for (column& user : matrix) {
        if (std::count(user.begin(), user.end(), 0))
            return nullptr;
        const int8_t sign = user[0];
        result->negated.push_back(sign < 0);
        for (int8_t& chip : user)
            chip *= sign;
    }

    const columns leaf = grow({{1}}, std::min(chips, leaf_chips));
    result->full = grow(leaf, chips);
    result->slots = find_slots(matrix, result->full);
    result->standard_seed = !std::count(result->slots.begin(), result->slots.end(), -1);
    if (!result->standard_seed && chips >= leaf_chips) {
        result->full = grow(reseeded(leaf, matrix, chips), chips);
        result->slots = find_slots(matrix, result->full);
    }

    result->occupied.resize(result->full.size());
    result->centre.resize(chips);
    for (int slot : result->slots) {
        if (slot < 0 || result->occupied[slot]++)
            return nullptr;
        for (int chip = 0; chip < chips; ++chip)
            result->centre[chip] += result->full[slot][chip] / 2.0f;
    }
    return result;
}

} // namespace gr::ud_cdma

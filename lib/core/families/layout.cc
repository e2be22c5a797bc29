// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/layout.h"

#include <algorithm>

namespace gr::ud_cdma {

column upright(column chips)
{
    const auto first = std::find_if(chips.begin(), chips.end(), [](int chip) { return chip; });
    if (first != chips.end() && *first < 0)
        std::transform(chips.begin(), chips.end(), chips.begin(), std::negate<>());
    return chips;
}

std::optional<layout> seat(const columns& users, columns full)
{
    std::map<column, int> slot_of;
    for (size_t slot = 0; slot < full.size(); ++slot)
        slot_of[upright(full[slot])] = slot;
    layout result = {};
    result.chips = users[0].size();
    result.spacing = 2;
    result.occupied.resize(full.size());
    result.centre.resize(result.chips);
    for (const column& user : users) {
        const auto found = slot_of.find(upright(user));
        if (found == slot_of.end() || result.occupied[found->second]++)
            return std::nullopt;
        const column& slot = full[found->second];
        result.slots.push_back(found->second);
        result.negated.push_back(user != slot);
        for (int chip = 0; chip < result.chips; ++chip)
            result.centre[chip] += slot[chip] / 2.0f;
    }
    for (const column& slot : full) // a slot of zeros is a seed that is not needed
        if (std::count(slot.begin(), slot.end(), 0) % result.chips)
            result.spacing = 1;
    result.full = std::move(full);
    result.inverse = program(result.chips, result.occupied);
    return result;
}

} // namespace gr::ud_cdma

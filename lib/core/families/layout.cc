// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/layout.h"

#include <algorithm>

namespace gr::ud_cdma {

column sign_normalised(column chips)
{
    const auto first = std::find_if(chips.begin(), chips.end(), [](int chip) { return chip; });
    if (first != chips.end() && *first < 0)
        std::transform(chips.begin(), chips.end(), chips.begin(), std::negate<>());
    return chips;
}

std::optional<layout> locate(const columns& users, columns full)
{
    std::map<column, int> position_of;
    for (size_t position = 0; position < full.size(); ++position)
        position_of[sign_normalised(full[position])] = position;
    layout result = {};
    result.chips = users[0].size();
    result.spacing = 2;
    result.occupied.resize(full.size());
    result.centre.resize(result.chips);
    for (const column& user : users) {
        const auto found = position_of.find(sign_normalised(user));
        if (found == position_of.end() || result.occupied[found->second]++)
            return std::nullopt;
        const column& position = full[found->second];
        result.positions.push_back(found->second);
        result.negated.push_back(user != position);
        for (int chip = 0; chip < result.chips; ++chip)
            result.centre[chip] += position[chip] / 2.0f;
    }
    for (const column& position : full) // a position of zeros is a seed that is not needed
        if (std::count(position.begin(), position.end(), 0) % result.chips)
            result.spacing = 1;
    result.full = std::move(full);
    result.inverse = program(result.chips, result.occupied);
    return result;
}

} // namespace gr::ud_cdma

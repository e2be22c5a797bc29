// SPDX-License-Identifier: GPL-3.0-or-later
#include "families/joining.h"

namespace gr::ud_cdma {

joining::joining(int half, bool antipodal) : d_antipodal(antipodal), d_reduced(half)
{
    d_solved[0] = antipodal;
    for (int row = 0; row < half; ++row)
        d_reduced[0].parities[row] = antipodal;
}

bool joining::add(const column& user)
{
    if (is_complete())
        return false;
    const size_t half = d_reduced.size();
    const auto mix = [](combination& into, const combination& other) {
        into = {into.parities ^ other.parities, into.users ^ other.users};
    };
    combination rest;
    rest.users.set(d_users.size());
    for (size_t row = 0; row < half; ++row)
        rest.parities[row] = (user[row] - user[half + row]) / (d_antipodal ? 2 : 1) % 2;
    for (size_t row = 0; row < half; ++row)
        if (d_solved[row] && rest.parities[row])
            mix(rest, d_reduced[row]);
    if (rest.parities.none())
        return false;

    size_t pivot = 0;
    while (!rest.parities[pivot])
        ++pivot;
    for (combination& earlier : d_reduced)
        if (earlier.parities[pivot])
            mix(earlier, rest);
    d_reduced[pivot] = rest;
    d_solved.set(pivot);
    d_users.push_back(user);
    return true;
}

} // namespace gr::ud_cdma

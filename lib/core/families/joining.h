// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/layout.h"

#include <bitset>

namespace gr::ud_cdma {

/// The columns [R; S] that join two halves in [[C, C, R], [C, -C, S]].
///
/// Their indicators show in parities: of top + bottom in a ternary code, and in an antipodal one of
/// (top - bottom) / 2, up to a parity common to all rows. So columns that are independent mod 2
/// keep the code uniquely decodable, and there is room for M of them, or M - 1, on halves of M
/// chips.
class joining
{
public:
    using bits = std::bitset<128>;

    joining(int half, bool antipodal);

    /// Takes a column if it is independent of those so far.
    bool add(const column& user);
    bool is_complete() const { return d_solved.count() == d_reduced.size(); }

    const columns& users() const { return d_users; }

    /// Once complete: the indicators that a change in this row's parity flips.
    const bits& flipped_by(int row) const { return d_reduced[row].users; }

private:
    struct combination {
        bits parities, users;
    };

    bool d_antipodal;
    columns d_users;
    bits d_solved;                      // the rows that have a pivot
    std::vector<combination> d_reduced; // for each of those, one with no other pivot's parity
};

} // namespace gr::ud_cdma

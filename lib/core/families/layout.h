// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/program.h"
#include "model/limits.h"

#include <gnuradio/ud_cdma/families.h>

#include <optional>

namespace gr::ud_cdma {

using column = std::vector<int8_t>;
using columns = std::vector<column>;

/// In spacings of the lattice: a count that no codeword is near, and that fits 16 bits.
constexpr float beyond_codewords = 4096;

struct layout;

/// Does `nda::invert` on a program's rows, and may spoil the point. Sets `stray` to 0 for a
/// codeword.
using nda_kernel = bool(const layout&, size_t count, int16_t* rows, int16_t* stray,
                        bool only_codewords);

/// What the searches know of a family's code.
///
/// The detectors work on *counts*, (C h - y) / 2, and find each column's indicator of having sent
/// -1, (1 - x) / 2. Without noise, counts = C diag(h) indicators. python/ud_cdma/detectors has the
/// derivations.
struct layout : membership {
    int chips;
    std::vector<uint8_t> occupied; // for each position
    std::vector<float> centre;     // C 1 / 2, over the occupied positions
    /// Of the lattice that holds the codewords' counts: 1 for all integer vectors, and 2 for those
    /// of an antipodal code, which are all even or all odd.
    int spacing;
    program inverse;     // the family's NDA
    nda_kernel* quicker; // null, or the same NDA written by hand

    int users() const { return static_cast<int>(positions.size()); }

    template <typename Indicator>
    void to_bits(const Indicator* indicators, uint8_t* __restrict bits, size_t stride = 1) const
    {
        for (size_t user = 0; user < positions.size(); ++user)
            bits[user] = (indicators[positions[user] * stride] > 0) == negated[user];
    }
};

/// With its first non-zero chip made positive.
column sign_normalised(column chips);

/// Finds each user's own column in `full`, if there is one. The NDA is still to be written.
std::optional<layout> locate(const columns& users, columns full);

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "families/nda.h"

// The ways into and out of the NDA's lanes, with a symbol in each.

namespace gr::ud_cdma {

/// Up to nda::lanes symbols, by their rising indices. Those are followed by valid ones, up to a
/// padded count.
struct symbol_list {
    const uint32_t* indices;
    size_t count;

    bool are_neighbours() const { return indices[count - 1] - indices[0] == count - 1; }
};

/// In place of a rank: the nearest point whose parity is that of the first chip, rounded alone.
constexpr int by_first_chip = -1;

/// Sets each lane to its symbol's lattice point of this rank by distance, 0 being the nearest.
/// Where that is not sure, the lane gets a point that is no codeword. With `leave_ties`, so it
/// does where two points are the nearest.
void load_points(const layout& code, const float* chips, symbol_list symbols, int rank,
                 bool leave_ties, nda& to);

/// Writes each symbol's bits, from its lane's indicators.
void store_bits(const layout& code, const nda& from, symbol_list symbols, uint8_t* bits);

/// Writes the index of each symbol whose lane holds no codeword, and returns how many those are.
size_t list_rejects(const nda& from, symbol_list symbols, uint32_t* rejects);

} // namespace gr::ud_cdma

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// A block of a parity matrix, whose row i has a one at (i + shift) % lifting.
struct circulant {
    uint32_t column, shift; // the column counts blocks
};

/// A row of blocks. Its checks share no bit, so they can all be updated at once.
struct layer {
    uint32_t first, degree; // which circulants are its own
    uint32_t rows;          // the lifting, or fewer in the last layer
};

/// A parity matrix as blocks. Every matrix is one with a lifting of 1.
///
/// As in NR, whose filler and unsent parity are left out, the last column of the information and
/// that of the parity may be short. The bits that they lack are zeros.
struct block_matrix {
    size_t columns() const { return starts.size() - 1; }

    size_t lifting;
    std::vector<uint32_t> starts; // each column's first bit, and then the number of bits
    std::vector<layer> layers;
    std::vector<circulant> circulants;
};

/// With the greatest lifting, up to 512, that leaves the checks and the bits in their order.
block_matrix find_circulants(size_t bits, const parity_checks& checks);

} // namespace gr::ud_cdma

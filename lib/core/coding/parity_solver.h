// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ud_cdma/codec.h>

namespace gr::ud_cdma {

/// Finds the parity bits of a word under any checks, dependent ones too.
///
/// It takes the bits in order. One that is the last unknown of a check follows from that check,
/// and the others are free. The checks that this leaves unused, the gap, are few in a sparse
/// matrix. They alone need Gaussian elimination, which fixes some of the free bits.
class parity_solver
{
public:
    parity_solver(size_t coded_bits, const parity_checks& checks);

    /// The bits that the bits before them do not determine.
    const std::vector<uint32_t>& info_places() const { return d_info_places; }

    /// Completes a word that has its information bits in place, and zeros elsewhere.
    void complete(const parity_checks& checks, uint8_t* word) const;

private:
    using bit_row = std::vector<uint64_t>;

    struct following {
        uint32_t bit, check;
    };

    std::vector<uint32_t> peel(size_t coded_bits, const parity_checks& checks);
    std::vector<bit_row> over_free_bits(size_t coded_bits, const parity_checks& checks,
                                        const std::vector<uint32_t>& gap) const;
    void eliminate(std::vector<bit_row> rows);

    std::vector<uint32_t> d_free, d_info_places;
    std::vector<following> d_following;
    std::vector<bit_row> d_dense; // for each free bit: empty, or a check whose last bit it is
};

} // namespace gr::ud_cdma
